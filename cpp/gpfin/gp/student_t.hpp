#pragma once

#include "gpfin/gp/likelihood.hpp"

/// The matrix-variate Student-t process: y has `dof` degrees of freedom, the covariance
/// K + noise I between its rows and `output_covariance` between its columns.
///
/// Its posterior mean, and its covariance between points, are those of `Posterior`. Only the
/// covariance between outputs and the degrees of freedom learn anything more from the data.
namespace gpfin {

/// The log density of y at `theta`, and its gradient. The model's factor is used up.
double student_t_log_likelihood(FactoredModel& model, const Vector& theta, double dof,
                                const Matrix& output_covariance, Vector& gradient);

/// The same at the best output covariance for `theta`, less terms that depend on `dof` alone.
/// That covariance is (dof + outputs - 1) / (rows (dof - 2)) times the model's `scatter()`.
double profile_log_likelihood(FactoredModel& model, const Vector& theta, Vector& gradient);

}  // namespace gpfin
