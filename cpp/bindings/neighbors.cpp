#include "bindings.hpp"
#include "gpfin/gp/neighbor_posterior.hpp"
#include "prediction.hpp"

namespace gpfin::bindings {

void bind_neighbors(py::module_& module) {
  using Shared = std::shared_ptr<NeighborModel>;
  local_class<NeighborModel, Shared>(module, "NeighborModel")
      .def(py::init([](const FactoredModel& model, const Matrix& metric) {
        const py::gil_scoped_release released;
        return std::make_shared<NeighborModel>(model, metric);
      }))
      .def(
          "inducing_points",
          [](const NeighborModel& self, const Vector& theta, Index most, double enough) {
            require(most > 0 && enough >= 0.0, "the rank must be above 0, and its aim at least 0");
            Covariance covariance = Covariance::of(self.kernel);
            covariance.set_with_noise(theta);
            InducingPoints found = choose_inducing(self, covariance, most, enough);
            return std::pair(std::move(found.points), found.residual);
          },
          WithoutGil());

  local_class<NeighborEvidence, Evidence>(module, "NeighborEvidence")
      .def(py::init([](Shared model, Index neighbors, Index whole) {
        require(model != nullptr, "the model is missing");
        const py::gil_scoped_release released;
        return std::make_unique<NeighborEvidence>(std::move(model), neighbors, whole);
      }))
      .def("information", [](const NeighborEvidence& self) { return Matrix(self.information()); });

  auto posterior = local_class<NeighborPosterior>(module, "NeighborPosterior");
  bind_exact_prediction(posterior);
  bind_deviations(posterior);
  posterior
      .def(py::init([](Shared model, const Vector& theta, Index neighbors, Index trend_neighbors,
                       const Matrix& inducing) {
        require(model != nullptr, "the model is missing");
        const py::gil_scoped_release released;
        TrendFit trend{Matrix(0, model->outputs()), {}};
        if (model->trend)
          trend = NeighborEvidence(model, trend_neighbors, model->size()).fit_trend(theta);
        return std::make_unique<NeighborPosterior>(model, theta, neighbors, trend, inducing);
      }))
      .def_property_readonly("jitter", &NeighborPosterior::jitter)
      .def("coefficients",
           [](const NeighborPosterior& self) { return Matrix(self.coefficients()); })
      .def("probe", &NeighborPosterior::probe, WithoutGil());
}

}  // namespace gpfin::bindings
