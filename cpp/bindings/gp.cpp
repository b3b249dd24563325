#include <pybind11/functional.h>

#include "bindings.hpp"
#include "gpfin/gp/classification.hpp"
#include "gpfin/gp/fit.hpp"
#include "gpfin/gp/hamiltonian.hpp"
#include "gpfin/gp/posterior.hpp"
#include "gpfin/gp/series_evidence.hpp"
#include "gpfin/gp/series_posterior.hpp"
#include "gpfin/gp/sparse.hpp"
#include "gpfin/gp/student_t.hpp"
#include "prediction.hpp"

namespace gpfin::bindings {
namespace {

using ValueAndGradient = std::pair<double, Vector>;

/// Evidence computed in Python. The function takes the GIL for each call.
class CalledEvidence final : public Evidence {
 public:
  using Function = std::function<ValueAndGradient(Vector)>;
  CalledEvidence(Function function, Index size) : function_(std::move(function)), size_(size) {}

  Index size() const override { return size_; }

  double evaluate(const Vector& theta, Vector& gradient) override {
    double value;
    std::tie(value, gradient) = function_(theta);
    return value;
  }

 private:
  Function function_;
  Index size_;
};

void bind_exact(py::module_& module) {
  local_class<Trend>(module, "Trend").def(py::init([](Vector centre, Matrix directions) {
    require(centre.allFinite() && directions.allFinite(), "a trend must be finite");
    return Trend{std::move(centre), std::move(directions)};
  }));

  // A Model is never factored itself: each use takes a copy, so threads can share it.
  local_class<FactoredModel>(module, "Model")
      .def(py::init([](KernelPtr kernel, Matrix x, Matrix y, bool serial,
                       std::optional<Vector> known_noise, std::optional<Trend> trend) {
             return FactoredModel(std::move(kernel), std::move(x), std::move(y),
                                  serial ? Backend::serial : Backend::fastest,
                                  known_noise.value_or(Vector()), std::move(trend));
           }),
           "kernel"_a, "x"_a, "y"_a, py::kw_only(), "serial"_a, "known_noise"_a = py::none(),
           "trend"_a = py::none())
      .def(
          "student_t_likelihood",
          [](FactoredModel model, const Vector& theta, double dof, const Matrix& outputs) {
            ValueAndGradient out;
            out.first = student_t_log_likelihood(model, theta, dof, outputs, out.second);
            return out;
          },
          WithoutGil());

  auto posterior = local_class<Posterior>(module, "Posterior");
  bind_exact_prediction(posterior);
  posterior
      .def(py::init([](const FactoredModel& model, const Vector& theta) {
        const py::gil_scoped_release released;
        return Posterior(model, theta);
      }))
      .def_property_readonly("jitter", [](const Posterior& self) { return self.model().jitter; })
      .def("log_likelihood", [](const Posterior& self) { return self.model().log_likelihood(); })
      .def("log_determinant",
           [](const Posterior& self) { return self.model().cholesky.log_determinant(); })
      .def("scatter", [](const Posterior& self) { return self.model().scatter(); })
      .def("coefficients", [](const Posterior& self) { return Matrix(self.model().coefficients); })
      .def(
          "extended",
          [](const Posterior& self, const Matrix& x, const Matrix& y,
             const std::optional<Vector>& known_noise) {
            return self.extended(x, y, known_noise.value_or(Vector()));
          },
          "x"_a, "y"_a, "known_noise"_a = py::none(), WithoutGil());
}

void bind_evidence(py::module_& module) {
  local_class<Evidence>(module, "Evidence")
      .def(
          "__call__",
          [](Evidence& self, const Vector& theta) {
            ValueAndGradient out;
            out.first = self.evaluate(theta, out.second);
            return out;
          },
          WithoutGil());
  local_class<CalledEvidence, Evidence>(module, "CalledEvidence")
      .def(py::init<CalledEvidence::Function, Index>());
  local_class<ExactEvidence, Evidence>(module, "ExactEvidence")
      .def(py::init([](std::vector<FactoredModel> parts, bool pooled) {
             return ExactEvidence(std::move(parts),
                                  pooled ? profile_log_likelihood : log_likelihood_and_gradient);
           }),
           "parts"_a, py::kw_only(), "pooled"_a = false);
  local_class<HeavyNoiseEvidence, Evidence>(module, "HeavyNoiseEvidence")
      .def(py::init<FactoredModel, double>());

  auto sparse = local_class<SparseModel, Evidence>(module, "SparseModel");
  bind_prediction(sparse);
  sparse
      .def(py::init([](KernelPtr kernel, Matrix x, Matrix y, Matrix inducing, bool variational,
                       const std::optional<Vector>& known_noise) {
             return std::make_unique<SparseModel>(std::move(kernel), std::move(x), std::move(y),
                                                  std::move(inducing), variational,
                                                  known_noise.value_or(Vector()));
           }),
           "kernel"_a, "x"_a, "y"_a, "inducing"_a, "variational"_a, "known_noise"_a = py::none())
      .def("condition", &SparseModel::condition, WithoutGil());

  local_class<Classification, Evidence>(module, "Classification")
      .def("site_targets", &Classification::site_targets)
      .def("site_variances", &Classification::site_variances);
  local_class<Laplace, Classification>(module, "Laplace")
      .def(py::init<KernelPtr, Matrix, Vector>());
  local_class<ExpectationPropagation, Classification>(module, "ExpectationPropagation")
      .def(py::init<KernelPtr, Matrix, Vector>());
  module.def(
      "class_probabilities",
      [](const Vector& means, const Vector& variances, bool probit) -> Vector {
        require(means.size() == variances.size() && means.allFinite() &&
                    (variances.array() >= 0.0).all(),
                "each mean must be finite and needs a variance, which cannot be negative");
        return means.binaryExpr(variances, probit ? &expected_probit : &expected_logistic);
      },
      WithoutGil());
}

void bind_series(py::module_& module) {
  using Terms = std::vector<std::tuple<int, std::vector<Index>, Index>>;
  local_class<MarkovForm>(module, "MarkovForm").def(py::init([](const Terms& given, Index count) {
    std::vector<MarkovTerm> terms;
    for (const auto& [kind, variances, length] : given) {
      require(kind >= 0 && kind <= static_cast<int>(MarkovTerm::Kind::matern52), "no such term");
      terms.push_back({static_cast<MarkovTerm::Kind>(kind), variances, length});
    }
    return MarkovForm(std::move(terms), count);
  }));
  local_class<SeriesEvidence, Evidence>(module, "SeriesEvidence")
      .def(py::init([](const MarkovForm& form, const Vector& x, const Matrix& y,
                       const Vector& known_noise, const std::optional<Trend>& trend) {
        return SeriesEvidence(form, Series(x, y, known_noise, trend));
      }));
  auto posterior = local_class<SeriesPosterior>(module, "SeriesPosterior");
  bind_exact_prediction(posterior);
  posterior
      .def(py::init([](const MarkovForm& form, const Vector& x, const Matrix& y,
                       const Vector& known_noise, const std::optional<Trend>& trend,
                       const Vector& theta) {
        const py::gil_scoped_release released;
        return std::make_unique<SeriesPosterior>(form, x, y, known_noise, trend, theta);
      }))
      .def_property_readonly("jitter", &SeriesPosterior::jitter)
      .def("coefficients", &SeriesPosterior::coefficients, WithoutGil())
      .def("append", &SeriesPosterior::append, WithoutGil());
  bind_deviations(posterior);
}

void bind_inference(py::module_& module) {
  local_class<Hyperprior>(module, "Hyperprior")
      .def(py::init([](const Vector& lower, const Vector& upper, const Vector& mean,
                       const Vector& precision, const Vector& shape, const Vector& rate,
                       const Vector& knees) {
        const Hyperprior prior{lower, upper, mean, precision, shape, rate, knees};
        prior.check(mean.size());
        return prior;
      }));

  local_class<FitResult>(module, "Fit")
      .def_property_readonly("theta", [](const FitResult& self) { return Vector(self.theta); })
      .def_readonly("value", &FitResult::value)
      .def_readonly("converged", &FitResult::converged)
      .def_property_readonly("curvature",
                             [](const FitResult& self) { return Matrix(self.curvature); });
  module.def(
      "fit_hyperparameters",
      [](Evidence& evidence, const Matrix& starts, const Hyperprior& prior, double tolerance,
         const std::optional<Matrix>& curvature, const std::optional<Vector>& curvature_guess,
         bool trust_curvature, int max_iterations) {
        QuasiNewtonSettings settings;
        settings.max_iterations = max_iterations;
        settings.trust_curvature = trust_curvature;
        settings.curvature_guess = curvature_guess.value_or(Vector());
        settings.gradient_tolerance = settings.value_tolerance = tolerance;
        return fit_hyperparameters(evidence, starts, prior, settings, curvature.value_or(Matrix()));
      },
      "evidence"_a, "starts"_a, "prior"_a, "tolerance"_a, py::kw_only(), "curvature"_a = py::none(),
      "curvature_guess"_a = py::none(), "trust_curvature"_a = false, "max_iterations"_a = 200,
      WithoutGil());

  module.def(
      "sample_hyperparameters",
      [](Evidence& evidence, const Hyperprior& prior, const Vector& start, int warmup, int draws,
         double target_acceptance, std::uint64_t seed) {
        Chain chain =
            sample_hyperparameters(evidence, prior, start, warmup, draws, target_acceptance, seed);
        return std::tuple(std::move(chain.draws), chain.divergences);
      },
      WithoutGil());
}

}  // namespace

void bind_gp(py::module_& module) {
  bind_exact(module);
  bind_evidence(module);
  bind_series(module);
  bind_inference(module);
}

}  // namespace gpfin::bindings
