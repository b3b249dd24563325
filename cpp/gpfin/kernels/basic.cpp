#include "gpfin/kernels/basic.hpp"

#include <cmath>
#include <utility>

#include "gpfin/kernels/jet.hpp"
#include "gpfin/kernels/registry.hpp"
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

/// The same for its jets.
double weighted_jets(const Kernel& kernel, const double* parameters, const Tile& tile,
                     const Along& along, const Jet* weights) {
  Jets jets(tile.size());
  kernel.evaluate_jets(parameters, tile, along, jets.data());
  double total = 0.0;
  for (Index i = 0; i < tile.size(); ++i) total += weights[i].weigh(jets[i]);
  return total;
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

  void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                     Jet* out) const override {
    std::fill_n(out, tile.size(), Jet{});
    for (const Index input : columns())
      for (Index j = 0; j < tile.cols; ++j) {
        const Jet z =
            parameters[0] * Jet{tile.z_input(j, input), 0.0, along.z == input ? 1.0 : 0.0};
        for (Index i = 0; i < tile.rows; ++i)
          out[i + j * tile.rows] += Jet{tile.x_input(input)[i], along.x == input ? 1.0 : 0.0} * z;
      }
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    gradient[0] += weighted_jets(*this, parameters, tile, along, weights);
  }

  double slope_variance(const double* parameters, const Tile&, Index input) const override {
    return place_of(input) < 0 ? 0.0 : parameters[0];
  }
};

/// min(x, z) for a walk that leaves zero both ways, or its mean over windows of some width.
/// It is (|x| + |z| - |x - z|) / 2, in which a window rounds off each corner.
struct Walk {
  double value(double x, double z) const {
    const double sign = std::copysign(1.0, z), plain = std::clamp(sign * x, 0.0, sign * z);
    if (width == 0.0) return plain;
    const double a = reach(x, 0.5), b = reach(z, 0.5), c = reach(x - z, 1.0);
    return plain + width * (0.5 * (a * a + b * b) - c * c * c / 6.0);
  }

  /// In z. At a corner it is the average of both sides.
  double slope(double x, double z) const {
    const double sign = std::copysign(1.0, z);
    if (width == 0.0 && z == 0.0) return 0.5 * ((x > 0.0) - (x < 0.0));
    if (width == 0.0) return sign * (x == z ? 0.5 : sign * x > sign * z);
    const double c = reach(x - z, 1.0);
    return sign * (0.5 - reach(z, 0.5)) + std::copysign(0.5 - 0.5 * c * c, x - z);
  }

  /// Without a window there is no second derivative, and zero stands in for it.
  Jet jet(double x, double z, bool in_x, bool in_z) const {
    return {value(x, z), in_x ? slope(z, x) : 0.0, in_z ? slope(x, z) : 0.0,
            in_x && in_z && width > 0.0 ? reach(x - z, 1.0) / width : 0.0};
  }

  /// How far a distance is within so many widths, in widths.
  double reach(double distance, double widths) const {
    return std::max(widths - std::abs(distance) / width, 0.0);
  }

  double width;
};

class Brownian final : public ColumnKernel {
 public:
  Brownian(Columns inputs, Index averaged, double window)
      : ColumnKernel(std::move(inputs)), averaged_(averaged), window_(window) {
    require(window >= 0.0 && std::isfinite(window), "a window's width cannot be negative");
  }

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
      for (Index i = 0; i < tile.rows; ++i)
        gradient[input] += weights[i] * others[i] *
                           walk(input).slope(tile.x_input(input)[i], tile.z_input(0, input));
    }
  }

  void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                     Jet* out) const override {
    std::fill_n(out, tile.size(), Jet{parameters[0]});
    for (const Index input : columns())
      for (Index j = 0; j < tile.cols; ++j)
        for (Index i = 0; i < tile.rows; ++i) {
          Jet& entry = out[i + j * tile.rows];
          entry = entry * walk(input).jet(tile.x_input(input)[i], tile.z_input(j, input),
                                          along.x == input, along.z == input);
        }
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    gradient[0] += weighted_jets(*this, parameters, tile, along, weights);
  }

  double slope_variance(const double* parameters, const Tile& point, Index input) const override {
    if (place_of(input) < 0) return 0.0;
    if (walk(input).width == 0.0) return kInfinity;
    double others;
    product(parameters[0], point, input, &others);
    return others / window_;
  }

 private:
  Walk walk(Index input) const { return {input == averaged_ ? window_ : 0.0}; }

  void product(double variance, const Tile& tile, Index except, double* out) const {
    std::fill_n(out, tile.size(), variance);
    for (const Index input : columns()) {
      if (input == except) continue;
      const Walk along = walk(input);
      for (Index j = 0; j < tile.cols; ++j) {
        const double z = tile.z_input(j, input);
        for (Index i = 0; i < tile.rows; ++i)
          out[i + j * tile.rows] *= along.value(tile.x_input(input)[i], z);
      }
    }
  }

  Index averaged_;
  double window_;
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

  void evaluate_jets(const double* parameters, const Tile& tile, const Along&,
                     Jet* out) const override {
    std::fill_n(out, tile.size(), Jet{OnlyItself ? 0.0 : parameters[0]});
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    gradient[0] += weighted_jets(*this, parameters, tile, along, weights);
  }

  void add_input_gradient(const double*, const Tile&, const double*, double*) const override {}
  double slope_variance(const double*, const Tile&, Index) const override { return 0.0; }
};

const KernelRegistration kLinear{"linear",
                                 [](const KernelForm& form) { return linear(form.columns); }};
const KernelRegistration kBrownian{"brownian", [](const KernelForm& form) {
                                     return brownian(form.columns, form.integer("averaged"),
                                                     form.number("width"));
                                   }};
const KernelRegistration kConstant{"constant", [](const KernelForm&) { return constant(); }};
const KernelRegistration kWhite{"white", [](const KernelForm&) { return white(); }};

}  // namespace

KernelPtr linear(Columns columns) { return std::make_shared<Linear>(std::move(columns)); }

KernelPtr brownian(Columns columns, Index averaged, double width) {
  return std::make_shared<Brownian>(std::move(columns), averaged, width);
}

KernelPtr constant() { return std::make_shared<Level<false>>(); }

KernelPtr white() { return std::make_shared<Level<true>>(); }

}  // namespace gpfin
