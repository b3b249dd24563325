#include "bindings.hpp"
#include "gpfin/gp/fit.hpp"
#include "gpfin/gp/posterior.hpp"

namespace gpfin::bindings {
namespace {

Backend backend_of(bool serial) { return serial ? Backend::serial : Backend::fastest; }

}  // namespace

void bind_gp(py::module_& module) {
  local_class<Hyperprior>(module, "Hyperprior").def(py::init<Vector, Vector, Vector, Vector>());

  local_class<Posterior>(module, "Posterior")
      .def(py::init([](KernelPtr kernel, Matrix x, Matrix y, const Vector& theta, bool serial) {
        const py::gil_scoped_release released;
        return Posterior({std::move(kernel), std::move(x), std::move(y), backend_of(serial)},
                         theta);
      }))
      .def_property_readonly("theta", [](const Posterior& self) { return Vector(self.theta()); })
      .def_property_readonly("jitter", [](const Posterior& self) { return self.model().jitter; })
      .def("log_likelihood", [](const Posterior& self) { return self.model().log_likelihood(); })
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
            const FactoredModel& own = self.model();
            FactoredModel model(own.covariance.kernel, own.x, own.y, Backend::fastest);
            std::pair<double, Vector> out;
            if (with_gradient) {
              out.first = log_likelihood_and_gradient(model, theta, out.second);
            } else {
              model.factor(theta);
              out.first = model.log_likelihood();
            }
            return out;
          },
          WithoutGil());

  module.def(
      "fit_posterior",
      [](KernelPtr kernel, Matrix x, Matrix y, const Matrix& starts, const Hyperprior& prior,
         double tolerance, bool serial) {
        FactoredModel model(std::move(kernel), std::move(x), std::move(y), backend_of(serial));
        QuasiNewtonSettings settings;
        settings.gradient_tolerance = settings.value_tolerance = tolerance;
        const FitResult fit = fit_hyperparameters(model, starts, prior, settings);
        return std::pair(Posterior(std::move(model), fit.theta), fit.converged);
      },
      WithoutGil());
}

}  // namespace gpfin::bindings
