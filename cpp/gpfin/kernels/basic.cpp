#include "gpfin/kernels/basic.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

/// For a kernel that is proportional to its one parameter, this is the gradient in its log.
double weighted_sum(const Kernel& kernel, const double* parameters, const Tile& tile,
                    const double* weights) {
  alignas(64) double values[kTileSize];
  kernel.evaluate(parameters, tile, values);
  return simd::dot(weights, values, tile.size());
}

class Linear final : public ColumnKernel {
 public:
  using ColumnKernel::ColumnKernel;

  Index parameter_count() const override { return 1; }
  bool stationary() const override { return false; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    std::fill_n(out, tile.size(), 0.0);
    for (const Index input : columns()) {
      const double* x = tile.x_input(input);
      for (Index j = 0; j < tile.cols; ++j) {
        const double z = parameters[0] * tile.z_input(j, input);
        double* __restrict products = out + j * tile.rows;
        for (Index i = 0; i < tile.rows; ++i) products[i] += x[i] * z;
      }
    }
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    for (const Index input : columns())
      for (Index j = 0; j < tile.cols; ++j)
        gradient[0] += parameters[0] * tile.z_input(j, input) *
                       simd::dot(weights + j * tile.rows, tile.x_input(input), tile.rows);
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    for (const Index input : columns())
      gradient[input] += parameters[0] * simd::dot(weights, tile.x_input(input), tile.rows);
  }
};

class Brownian final : public ColumnKernel {
 public:
  using ColumnKernel::ColumnKernel;

  Index parameter_count() const override { return 1; }
  bool stationary() const override { return false; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    product(parameters[0], tile, -1, out);
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    gradient[0] += weighted_sum(*this, parameters, tile, weights);
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    alignas(64) double others[kTileSize];
    for (const Index input : columns()) {
      product(parameters[0], tile, input, others);
      const double z = tile.z_input(0, input), sign = std::copysign(1.0, z);
      for (Index i = 0; i < tile.rows; ++i) {
        const double beyond = sign * (tile.x_input(input)[i] - z);
        gradient[input] += weights[i] * others[i] * sign * (beyond == 0.0 ? 0.5 : beyond > 0.0);
      }
    }
  }

 private:
  void product(double variance, const Tile& tile, Index except, double* out) const {
    std::fill_n(out, tile.size(), variance);
    for (const Index input : columns()) {
      if (input == except) continue;
      for (Index j = 0; j < tile.cols; ++j) {
        const double z = tile.z_input(j, input), sign = std::copysign(1.0, z);
        for (Index i = 0; i < tile.rows; ++i)
          out[i + j * tile.rows] *= std::clamp(sign * tile.x_input(input)[i], 0.0, sign * z);
      }
    }
  }
};

/// The variance for every pair, or only for an observation paired with itself.
template <bool OnlyItself>
class Level final : public Kernel {
 public:
  Index parameter_count() const override { return 1; }
  Index input_count() const override { return 1; }
  bool stationary() const override { return true; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    std::fill_n(out, tile.size(), OnlyItself ? 0.0 : parameters[0]);
    if (!OnlyItself || !tile.one_set) return;
    for (Index j = 0; j < tile.cols; ++j) {
      const Index i = tile.z + j - tile.x;
      if (i >= 0 && i < tile.rows) out[i + j * tile.rows] = parameters[0];
    }
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    gradient[0] += weighted_sum(*this, parameters, tile, weights);
  }

  void add_input_gradient(const double*, const Tile&, const double*, double*) const override {}
};

}  // namespace

KernelPtr linear(Columns columns) { return std::make_shared<Linear>(std::move(columns)); }

KernelPtr brownian(Columns columns) { return std::make_shared<Brownian>(std::move(columns)); }

KernelPtr constant() { return std::make_shared<Level<false>>(); }

KernelPtr white() { return std::make_shared<Level<true>>(); }

}  // namespace gpfin
