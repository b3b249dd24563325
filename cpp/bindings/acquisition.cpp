#include "bindings.hpp"
#include "gpfin/acquisition/confidence_bound.hpp"
#include "gpfin/acquisition/entropy_search.hpp"
#include "gpfin/acquisition/feasibility.hpp"
#include "gpfin/acquisition/hypervolume.hpp"
#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/acquisition/knowledge_gradient.hpp"
#include "gpfin/acquisition/max_value_entropy.hpp"
#include "gpfin/acquisition/predictive_entropy.hpp"
#include "gpfin/acquisition/thompson.hpp"
#include "gpfin/acquisition/warp.hpp"

/// A search uses these inside the core. They are bound so that tests can check each on its own.
namespace gpfin::bindings {
namespace {

/// Binds a constructor that runs without the GIL. The object keeps its first argument alive.
template <class Kind, class... Arguments, class Bound>
Bound& with_constructor(Bound&& bound) {
  return bound.def(py::init([](Arguments... arguments) {
                     const py::gil_scoped_release released;
                     return std::make_unique<Kind>(arguments...);
                   }),
                   py::keep_alive<1, 2>());
}

template <class Kind, class... Arguments>
void bind_kind(py::module_& module, const char* name) {
  with_constructor<Kind, Arguments...>(local_class<Kind, Acquisition>(module, name));
}

void bind_warp(py::module_& module) {
  local_class<Warp>(module, "Warp")
      .def(py::init<const Vector&, double>())
      .def("apply", &Warp::apply)
      .def("invert", &Warp::invert)
      .def("values", [](const Warp& self) { return Vector(self.values()); });
}

void bind_scoring(py::module_& module) {
  local_class<Acquisition>(module, "Acquisition")
      .def(
          "score",
          [](Acquisition& self, const Matrix& points) {
            self.posterior().check(points);
            Vector scores;
            self.score(points, scores);
            return scores;
          },
          WithoutGil())
      .def(
          "score_with_gradient",
          [](Acquisition& self, const Vector& point) {
            self.posterior().check(point.transpose());
            std::pair<double, Vector> out;
            out.first = self.score_with_gradient(point, out.second);
            return out;
          },
          WithoutGil());

  with_constructor<Support, const Posterior&, const Matrix&>(
      local_class<Support>(module, "Support"));
}

}  // namespace

void bind_acquisition(py::module_& module) {
  bind_warp(module);
  bind_scoring(module);

  using Seed = std::uint64_t;
  bind_kind<LogExpectedImprovement, const Posterior&, double>(module, "LogExpectedImprovement");
  bind_kind<LogProbabilityOfImprovement, const Posterior&, double>(module,
                                                                   "LogProbabilityOfImprovement");
  local_class<LogHypervolumeImprovement, Acquisition>(module, "LogHypervolumeImprovement")
      .def(py::init<std::vector<const Posterior*>, const Matrix&, const Vector&>(),
           py::keep_alive<1, 2>());
  bind_kind<ConfidenceBound, const Posterior&, double>(module, "ConfidenceBound");
  bind_kind<ThompsonSample, const Support&, Seed>(module, "ThompsonSample");
  bind_kind<MaxValueEntropy, const Support&, Index, Seed>(module, "MaxValueEntropy");
  bind_kind<KnowledgeGradient, const Support&>(module, "KnowledgeGradient");
  bind_kind<EntropySearch, const Support&, Index, Index, Seed>(module, "EntropySearch");
  bind_kind<PredictiveEntropySearch, const Support&, Index, Index, Seed>(module,
                                                                         "PredictiveEntropySearch");
  local_class<FeasibilityWeighted, Acquisition>(module, "FeasibilityWeighted")
      .def(py::init<const Posterior&, Acquisition*, double, std::vector<Acquisition*>>(),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), py::keep_alive<1, 5>());

  module.def("log_expected_improvement", [](double mean, double variance, double threshold) {
    const MomentScore score = log_expected_improvement(mean, variance, threshold);
    return std::tuple(score.value, score.by_mean, score.by_variance);
  });
}

}  // namespace gpfin::bindings
