#include "gpfin/kernels/radial.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

using simd::exp_negative;
using simd::kWidth;
using simd::Pack;

/// A profile's value f at a squared distance, and its slope -2 df / d(r^2).
struct Shape {
  double value, slope;
};

/// sqrt(factor * r2), capped where exp(-s) is zero so that no infinity multiplies that zero.
EIGEN_ALWAYS_INLINE double scaled_distance(double factor, double r2) {
  return std::sqrt(factor * (r2 < 1e6 ? r2 : 1e6));
}

struct SquaredExponential {
  EIGEN_ALWAYS_INLINE static Shape at(double r2) {
    const double decay = exp_negative(0.5 * r2);
    return {decay, decay};
  }
};

struct Matern12 {
  EIGEN_ALWAYS_INLINE static Shape at(double r2) {
    // The slope has a pole at zero distance, where it only ever multiplies a zero difference.
    const double s = scaled_distance(1.0, r2), decay = exp_negative(s);
    return {decay, decay / (s + 1e-150)};
  }
};

struct Matern32 {
  EIGEN_ALWAYS_INLINE static Shape at(double r2) {
    const double s = scaled_distance(3.0, r2), decay = exp_negative(s);
    return {(1.0 + s) * decay, 3.0 * decay};
  }
};

struct Matern52 {
  EIGEN_ALWAYS_INLINE static Shape at(double r2) {
    const double s = scaled_distance(5.0, r2), decay = exp_negative(s);
    return {(1.0 + s + s * s * (1.0 / 3.0)) * decay, (5.0 / 3.0) * (1.0 + s) * decay};
  }
};

/// out[i, j] (+)= sum over `Count` inputs of ((x_i - z_j) * inverse_scale)^2
template <int Count, bool Accumulate>
void add_squared_differences(const Tile& tile, const Index* columns, const double* inverse_scales,
                             double* __restrict out) {
  const double* x[Count];
  for (int k = 0; k < Count; ++k) x[k] = tile.x_input(columns[k]);
  for (Index j = 0; j < tile.cols; ++j, out += tile.rows) {
    double z[Count];
    for (int k = 0; k < Count; ++k) z[k] = tile.z_input(j, columns[k]);
    for (Index i = 0; i < tile.rows; ++i) {
      double total = Accumulate ? out[i] : 0.0;
      for (int k = 0; k < Count; ++k) {
        const double difference = (x[k][i] - z[k]) * inverse_scales[k];
        total += difference * difference;
      }
      out[i] = total;
    }
  }
}

/// The sum over a tile of weights[i, j] * (x_i - z_j)^Power along one input.
template <int Power>
double weighted_differences(const Tile& tile, Index column, const double* weights) {
  const double* x = tile.x_input(column);
  Pack sums[2] = {simd::broadcast(0.0), simd::broadcast(0.0)};
  double rest = 0.0;
  for (Index j = 0; j < tile.cols; ++j, weights += tile.rows) {
    const double z = tile.z_input(j, column);
    const auto add = [&](Pack& sum, Index i) {
      const Pack difference = simd::sub(simd::load(x + i), simd::broadcast(z));
      const Pack term = Power == 2 ? simd::mul(difference, difference) : difference;
      sum = simd::fma(simd::load(weights + i), term, sum);
    };
    Index i = 0;
    for (; i + 2 * kWidth <= tile.rows; i += 2 * kWidth) {
      add(sums[0], i);
      add(sums[1], i + kWidth);
    }
    for (; i + kWidth <= tile.rows; i += kWidth) add(sums[0], i);
    for (; i < tile.rows; ++i) rest += weights[i] * (x[i] - z) * (Power == 2 ? x[i] - z : 1.0);
  }
  return simd::sum(simd::add(sums[0], sums[1])) + rest;
}

template <class Profile>
class Radial final : public Kernel {
 public:
  Radial(Columns columns, bool scale_per_input)
      : columns_(std::move(columns)),
        input_count_(checked_input_count(columns_)),
        scale_per_input_(scale_per_input) {}

  Index parameter_count() const override { return scale_index(columns_.size() - 1) + 1; }
  Index input_count() const override { return input_count_; }
  bool stationary() const override { return true; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    squared_distances(parameters, tile, out);
    const double variance = parameters[0];
    for (Index i = 0, size = tile.size(); i < size; ++i)
      out[i] = variance * Profile::at(out[i]).value;
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    // dk / dlog(length_k) = variance * slope * ((x_k - z_k) / length_k)^2
    alignas(64) double slopes[kTileSize], values[kTileSize];
    squared_distances(parameters, tile, slopes);
    const double variance = parameters[0];
    for (Index i = 0, size = tile.size(); i < size; ++i) {
      const Shape shape = Profile::at(slopes[i]);
      values[i] = variance * weights[i] * shape.value;
      slopes[i] = variance * weights[i] * shape.slope;
    }
    gradient[0] += simd::sum(values, tile.size());
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      const double length = parameters[scale_index(k)];
      gradient[scale_index(k)] +=
          weighted_differences<2>(tile, columns_[k], slopes) / (length * length);
    }
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    // dk / dz_k = variance * slope * (x_k - z_k) / length_k^2
    alignas(64) double slopes[kTileSize];
    squared_distances(parameters, tile, slopes);
    for (Index i = 0, size = tile.size(); i < size; ++i)
      slopes[i] = weights[i] * Profile::at(slopes[i]).slope;
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      const double length = parameters[scale_index(k)];
      gradient[columns_[k]] +=
          parameters[0] * weighted_differences<1>(tile, columns_[k], slopes) / (length * length);
    }
  }

  void limit_scales(const double* parameters, double* scales) const override {
    for (std::size_t k = 0; k < columns_.size(); ++k)
      scales[columns_[k]] = std::min(scales[columns_[k]], parameters[scale_index(k)]);
  }

 private:
  Index scale_index(std::size_t k) const {
    return scale_per_input_ ? 1 + static_cast<Index>(k) : 1;
  }

  void squared_distances(const double* parameters, const Tile& tile, double* out) const {
    // Three inputs to a pass over the tile: fewer passes than one each, and still in registers.
    static constexpr decltype(&add_squared_differences<1, false>) kPasses[2][3] = {
        {add_squared_differences<1, false>, add_squared_differences<2, false>,
         add_squared_differences<3, false>},
        {add_squared_differences<1, true>, add_squared_differences<2, true>,
         add_squared_differences<3, true>}};
    for (std::size_t first = 0; first < columns_.size(); first += 3) {
      const std::size_t count = std::min<std::size_t>(3, columns_.size() - first);
      double inverse_scales[3];
      for (std::size_t k = 0; k < count; ++k)
        inverse_scales[k] = 1.0 / parameters[scale_index(first + k)];
      kPasses[first > 0][count - 1](tile, &columns_[first], inverse_scales, out);
    }
  }

  Columns columns_;
  Index input_count_;
  bool scale_per_input_;
};

}  // namespace

KernelPtr squared_exponential(Columns columns, bool scale_per_input) {
  return std::make_shared<Radial<SquaredExponential>>(std::move(columns), scale_per_input);
}

KernelPtr matern(double nu, Columns columns, bool scale_per_input) {
  if (nu == 0.5) return std::make_shared<Radial<Matern12>>(std::move(columns), scale_per_input);
  if (nu == 1.5) return std::make_shared<Radial<Matern32>>(std::move(columns), scale_per_input);
  require(nu == 2.5, "nu must be 0.5, 1.5 or 2.5");
  return std::make_shared<Radial<Matern52>>(std::move(columns), scale_per_input);
}

}  // namespace gpfin
