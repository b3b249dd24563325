#include <pybind11/functional.h>

#include "bindings.hpp"
#include "gpfin/kernels/composite.hpp"
#include "gpfin/kernels/convolved.hpp"
#include "gpfin/kernels/covariance.hpp"
#include "gpfin/kernels/custom.hpp"
#include "gpfin/kernels/registry.hpp"

namespace gpfin::bindings {

void bind_kernels(py::module_& module) {
  local_class<Kernel, py::smart_holder>(module, "Kernel");
  module.def("kernel_named",
             [](const std::string& name, Columns columns, std::map<std::string, double> settings) {
               return kernel_named(name, {std::move(columns), std::move(settings)});
             });
  module.def("convolved", convolved);
  // pybind11's wrapper of a function takes the GIL to call, copy or release it.
  module.def("custom", [](Columns columns, decltype(CustomFunction::values) values,
                          decltype(CustomFunction::describe) describe, Vector lower, Vector upper) {
    return custom(std::move(columns), {std::move(values), std::move(describe)}, std::move(lower),
                  std::move(upper));
  });
  module.def("kernel_power", power);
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
  module.def(
      "kernel_diagonal",
      [](KernelPtr kernel, const Vector& parameters, const Matrix& x) {
        const Covariance covariance{std::move(kernel), parameters};
        covariance.check(x);
        Vector out(x.rows());
        covariance.diagonal(x, out);
        return out;
      },
      WithoutGil());
  module.def(
      "kernel_gradient",
      [](KernelPtr kernel, const Vector& parameters, const Matrix& x, const Matrix& weights) {
        const Covariance covariance{std::move(kernel), parameters};
        covariance.check(x);
        require(weights.rows() == x.rows() && weights.cols() == x.rows(),
                "each pair needs a weight");
        Vector out = Vector::Zero(parameters.size());
        covariance.add_parameter_gradient(x, weights, out);
        return out;
      },
      WithoutGil());
  module.def(
      "kernel_slope_variances", [](KernelPtr kernel, const Vector& parameters, const Vector& z) {
        Covariance{kernel, parameters}.check(z.transpose());
        Vector out(z.size());
        for (Index k = 0; k < z.size(); ++k)
          out[k] =
              kernel->slope_variance(parameters.data(), {z.data(), 1, 1, z.data(), 1, 1, false}, k);
        return out;
      });
  module.def("kernel_scales", [](KernelPtr kernel, const Vector& parameters, Vector limits) {
    Covariance{kernel, parameters}.check(limits.transpose());
    kernel->limit_scales(parameters.data(), limits.data());
    return limits;
  });
}

}  // namespace gpfin::bindings
