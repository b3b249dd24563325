#include "gpfin/kernels/linear.hpp"

#include <utility>

#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

class Linear final : public ColumnKernel {
 public:
  using ColumnKernel::ColumnKernel;

  Index parameter_count() const override { return 1; }
  bool stationary() const override { return false; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    std::fill_n(out, tile.size(), 0.0);
    for (const Index column : columns()) {
      const double* x = tile.x_input(column);
      for (Index j = 0; j < tile.cols; ++j) {
        const double z = parameters[0] * tile.z_input(j, column);
        double* __restrict products = out + j * tile.rows;
        for (Index i = 0; i < tile.rows; ++i) products[i] += x[i] * z;
      }
    }
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    for (const Index column : columns())
      for (Index j = 0; j < tile.cols; ++j)
        gradient[0] += parameters[0] * tile.z_input(j, column) *
                       simd::dot(weights + j * tile.rows, tile.x_input(column), tile.rows);
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    for (const Index column : columns())
      gradient[column] += parameters[0] * simd::dot(weights, tile.x_input(column), tile.rows);
  }
};

}  // namespace

KernelPtr linear(Columns columns) { return std::make_shared<Linear>(std::move(columns)); }

}  // namespace gpfin
