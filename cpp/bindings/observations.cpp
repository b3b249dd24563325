#include "bindings.hpp"
#include "gpfin/gp/likelihood.hpp"
#include "gpfin/gp/noise_surface.hpp"
#include "gpfin/kernels/sloped.hpp"

namespace gpfin::bindings {

void bind_observations(py::module_& module) {
  module.def("kernel_with_slopes", with_slopes);
  module.def("trend_with_slopes",
             [](const Trend& trend, const Vector& steps) { return trend.with_slopes(steps); });
  local_class<NoiseSurface, Evidence>(module, "NoiseSurface")
      .def(py::init<KernelPtr, Matrix, Matrix, Vector, Vector, double>())
      .def("settle", &NoiseSurface::settle, WithoutGil())
      .def("dispersion", &NoiseSurface::dispersion)
      .def("weights", [](const NoiseSurface& self) { return Vector(self.weights()); });
}

}  // namespace gpfin::bindings
