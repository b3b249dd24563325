#include "bindings.hpp"
#include "gpfin/acquisition/expected_improvement.hpp"
#include "gpfin/acquisition/search.hpp"

namespace gpfin::bindings {

void bind_acquisition(py::module_& module) {
  local_class<SearchDomain>(module, "SearchDomain")
      .def(py::init<std::vector<Index>, Matrix, int>());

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
          WithoutGil())
      .def("maximize", maximize_acquisition, WithoutGil());

  local_class<LogExpectedImprovement, Acquisition>(module, "LogExpectedImprovement")
      .def(py::init<const Posterior&, double>(), py::keep_alive<1, 2>());

  module.def("log_expected_improvement", [](double mean, double variance, double best) {
    const LogImprovement score = log_expected_improvement(mean, variance, best);
    return std::tuple(score.value, score.by_mean, score.by_variance);
  });
}

}  // namespace gpfin::bindings
