#include "bindings.hpp"
#include "gpfin/gp/fit.hpp"
#include "gpfin/gp/posterior.hpp"
#include "gpfin/gp/student_t.hpp"

namespace gpfin::bindings {
namespace {

Backend backend_of(bool serial) { return serial ? Backend::serial : Backend::fastest; }

FactoredModel unfactored_copy(const Posterior& posterior) {
  const FactoredModel& own = posterior.model();
  return {own.covariance.kernel, own.x, own.y, Backend::fastest};
}

FitResult fit(const KernelPtr& kernel, const Matrix& x, const Matrix& y, const Matrix& starts,
              const Hyperprior& prior, double tolerance, bool serial, bool pooled, Index interleave,
              const FitResult* earlier) {
  require(y.rows() == x.rows() && interleave >= 1 && interleave <= x.rows(),
          "a fit needs a target for each point, and a point for each part");
  std::vector<FactoredModel> parts;
  for (Index first = 0; first < interleave; ++first) {
    const auto rows = Eigen::seq(first, x.rows() - 1, interleave);
    parts.emplace_back(kernel, x(rows, Eigen::seqN(0, x.cols())), y(rows, Eigen::seqN(0, y.cols())),
                       backend_of(serial));
  }
  QuasiNewtonSettings settings;
  settings.gradient_tolerance = settings.value_tolerance = tolerance;
  return fit_hyperparameters(parts, pooled ? profile_log_likelihood : log_likelihood_and_gradient,
                             starts, prior, settings, earlier ? earlier->curvature : Matrix());
}

}  // namespace

void bind_gp(py::module_& module) {
  local_class<Hyperprior>(module, "Hyperprior")
      .def(py::init<Vector, Vector, Vector, Vector, Vector>());

  local_class<Posterior>(module, "Posterior")
      .def(py::init([](KernelPtr kernel, Matrix x, Matrix y, const Vector& theta, bool serial) {
        const py::gil_scoped_release released;
        return Posterior({std::move(kernel), std::move(x), std::move(y), backend_of(serial)},
                         theta);
      }))
      .def_property_readonly("theta", [](const Posterior& self) { return Vector(self.theta()); })
      .def_property_readonly("jitter", [](const Posterior& self) { return self.model().jitter; })
      .def("log_likelihood", [](const Posterior& self) { return self.model().log_likelihood(); })
      .def("log_determinant",
           [](const Posterior& self) { return self.model().cholesky.log_determinant(); })
      .def(
          "scatter", [](const Posterior& self) { return self.model().scatter(); }, WithoutGil())
      .def("extended", &Posterior::extended, WithoutGil())
      .def(
          "predict",
          [](const Posterior& self, const Matrix& points, bool with_variance) {
            self.check(points);
            std::pair<Matrix, Vector> out;
            self.predict(points, out.first, with_variance ? &out.second : nullptr);
            return out;
          },
          WithoutGil())
      .def(
          "covariance",
          [](const Posterior& self, const Matrix& points) {
            self.check(points);
            return self.covariance(points);
          },
          WithoutGil())
      .def(
          "likelihood_at",
          [](const Posterior& self, const Vector& theta, bool with_gradient) {
            FactoredModel model = unfactored_copy(self);
            std::pair<double, Vector> out;
            if (with_gradient) {
              out.first = log_likelihood_and_gradient(model, theta, out.second);
            } else {
              model.factor(theta);
              out.first = model.log_likelihood();
            }
            return out;
          },
          WithoutGil())
      .def(
          "student_t_likelihood_at",
          [](const Posterior& self, const Vector& theta, double dof, const Matrix& outputs) {
            FactoredModel model = unfactored_copy(self);
            std::pair<double, Vector> out;
            out.first = student_t_log_likelihood(model, theta, dof, outputs, out.second);
            return out;
          },
          WithoutGil());

  local_class<FitResult>(module, "Fit")
      .def_property_readonly("theta", [](const FitResult& self) { return Vector(self.theta); })
      .def_readonly("value", &FitResult::value)
      .def_readonly("converged", &FitResult::converged)
      .def_readonly("evaluations", &FitResult::evaluations);
  module.def("fit_hyperparameters", fit, "kernel"_a, "x"_a, "y"_a, "starts"_a, "prior"_a,
             "tolerance"_a, py::kw_only(), "serial"_a, "pooled"_a = false, "interleave"_a = 1,
             "earlier"_a = nullptr, WithoutGil());
}

}  // namespace gpfin::bindings
