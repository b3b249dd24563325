#include "bindings.hpp"
#include "gpfin/kernels/composite.hpp"
#include "gpfin/kernels/covariance.hpp"
#include "gpfin/kernels/linear.hpp"
#include "gpfin/kernels/radial.hpp"

namespace gpfin::bindings {

void bind_kernels(py::module_& module) {
  local_class<Kernel, py::smart_holder>(module, "Kernel");
  module.def("squared_exponential", squared_exponential);
  module.def("matern", matern);
  module.def("rational_quadratic", rational_quadratic);
  module.def("linear", linear);
  module.def("kernel_sum", sum);
  module.def("kernel_product", product);
  module.def(
      "kernel_matrix",
      [](KernelPtr kernel, const Vector& parameters, const Matrix& x,
         const std::optional<Matrix>& z) {
        const Covariance covariance{std::move(kernel), parameters};
        covariance.check(x);
        if (!z) return covariance.symmetric(x);
        covariance.check(*z);
        Matrix out(x.rows(), z->rows());
        covariance.cross(x, *z, out);
        return out;
      },
      WithoutGil());
}

}  // namespace gpfin::bindings
