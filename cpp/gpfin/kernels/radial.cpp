#include "gpfin/kernels/radial.hpp"

#include <utility>

#include "gpfin/kernels/profiles.hpp"
#include "gpfin/kernels/registry.hpp"

namespace gpfin {
namespace {

using simd::kWidth;
using simd::Pack;

/// out[i, j] (+)= sum over `Count` inputs of ((x_i - z_j) * inverse_scale)^2
template <int Count, bool Accumulate>
void add_squared_differences(const Tile& tile, const Index* columns, const double* inverse_scales,
                             double* __restrict out) {
  const double* x[Count];
  double scales[Count];
  for (int k = 0; k < Count; ++k) {
    x[k] = tile.x_input(columns[k]);
    scales[k] = inverse_scales[k];
  }
  const Index rows = tile.rows, last = rows - kWidth;
  for (Index j = 0; j < tile.cols; ++j, out += rows) {
    double z[Count];
    for (int k = 0; k < Count; ++k) z[k] = tile.z_input(j, columns[k]);
    if (last < 0) {
      for (Index i = 0; i < rows; ++i) {
        double total = Accumulate ? out[i] : 0.0;
        for (int k = 0; k < Count; ++k) {
          const double difference = (x[k][i] - z[k]) * scales[k];
          total += difference * difference;
        }
        out[i] = total;
      }
      continue;
    }
    const auto pack_at = [&](Index i) {
      Pack total = Accumulate ? simd::load(out + i) : simd::broadcast(0.0);
      for (int k = 0; k < Count; ++k) {
        const Pack difference = simd::mul(simd::sub(simd::load(x[k] + i), simd::broadcast(z[k])),
                                          simd::broadcast(scales[k]));
        total = simd::fma(difference, difference, total);
      }
      return total;
    };
    const Pack end = pack_at(last);  // It may overlap the one before.
    for (Index i = 0; i < last; i += kWidth) simd::store(out + i, pack_at(i));
    simd::store(out + last, end);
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

/// Replaces each squared distance by `finish(i, the profile there)`.
template <class Profile, class Finish>
EIGEN_ALWAYS_INLINE void map_profile(const Profile& falloff, double* __restrict values, Index size,
                                     Finish finish) {
  // Taken some entries ahead, the slow square roots overlap the work on earlier ones.
  constexpr Index kAhead = 16;
  for (Index i = 0; i < std::min(kAhead, size); ++i) values[i] = Profile::argument(values[i]);
  const Index overlapped = std::max<Index>(size - kAhead, 0);
  for (Index i = 0; i < overlapped; ++i) {
    values[i + kAhead] = Profile::argument(values[i + kAhead]);
    values[i] = finish(i, falloff.at(values[i]));
  }
  for (Index i = overlapped; i < size; ++i) values[i] = finish(i, falloff.at(values[i]));
}

/// `nu` is for the Matern profile that has no closed form. The others ignore it.
template <class Profile>
class Radial final : public ColumnKernel {
 public:
  Radial(Columns columns, bool scale_per_input, double nu = kInfinity)
      : ColumnKernel(std::move(columns)), scale_per_input_(scale_per_input), nu_(nu) {}

  Index parameter_count() const override { return scale_index(columns().size() - 1) + 1; }
  bool stationary() const override { return true; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    squared_distances(parameters, tile, out);
    const double variance = parameters[0];
    const Profile falloff(parameters + 1, nu_);
    map_profile(falloff, out, tile.size(),
                [=](Index, profile::Shape shape) { return variance * shape.value; });
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    // dk / dlog(length_k) = variance * slope * ((x_k - z_k) / length_k)^2
    alignas(64) double slopes[kTileSize], values[kTileSize], shapes[kTileSize];
    squared_distances(parameters, tile, slopes);
    const double variance = parameters[0];
    const Profile falloff(parameters + 1, nu_);
    map_profile(falloff, slopes, tile.size(), [&](Index i, profile::Shape shape) {
      const double weight = variance * weights[i];
      values[i] = weight * shape.value;
      if (Profile::kParameters > 0) shapes[i] = weight * shape.by_shape;
      return weight * shape.slope;
    });
    if (Profile::kParameters > 0) gradient[1] += simd::sum(shapes, tile.size());
    gradient[0] += simd::sum(values, tile.size());
    for (std::size_t k = 0; k < columns().size(); ++k) {
      const double length = parameters[scale_index(k)];
      gradient[scale_index(k)] +=
          weighted_differences<2>(tile, columns()[k], slopes) / (length * length);
    }
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    // dk / dz_k = variance * slope * (x_k - z_k) / length_k^2
    alignas(64) double slopes[kTileSize];
    squared_distances(parameters, tile, slopes);
    const Profile falloff(parameters + 1, nu_);
    map_profile(falloff, slopes, tile.size(),
                [=](Index i, profile::Shape shape) { return weights[i] * shape.slope; });
    for (std::size_t k = 0; k < columns().size(); ++k) {
      const double length = parameters[scale_index(k)];
      gradient[columns()[k]] +=
          parameters[0] * weighted_differences<1>(tile, columns()[k], slopes) / (length * length);
    }
  }

  void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                     Jet* out) const override {
    squared_jets(parameters, tile, along, out);
    const Profile falloff(parameters + 1, nu_);
    for (Index i = 0; i < tile.size(); ++i) out[i] = falloff.jet(parameters[0], out[i]).value;
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    Jets pulls(tile.size());
    squared_jets(parameters, tile, along, pulls.data());
    const Profile falloff(parameters + 1, nu_);
    for (Index i = 0; i < tile.size(); ++i) {
      const ProfileJet shape = falloff.jet(parameters[0], pulls[i]);
      gradient[0] += weights[i].weigh(shape.value);
      if (Profile::kParameters > 0) gradient[1] += weights[i].weigh(shape.by_shape);
      pulls[i] = weights[i].absorb(shape.by_square);
    }
    for (std::size_t k = 0; k < columns().size(); ++k) {
      double total = 0.0;
      for_each_gap(tile, columns()[k], along, 1.0 / parameters[scale_index(k)],
                   [&](Index pair, const Jet& gap) { total += pulls[pair].weigh(gap * gap); });
      gradient[scale_index(k)] -= 2.0 * total;
    }
  }

  double slope_variance(const double* parameters, const Tile&, Index input) const override {
    const Index k = place_of(input);
    if (k < 0) return 0.0;
    const double length = parameters[scale_index(static_cast<std::size_t>(k))];
    return parameters[0] * Profile(parameters + 1, nu_).slope_variance() / (length * length);
  }

  void limit_scales(const double* parameters, double* scales) const override {
    for (std::size_t k = 0; k < columns().size(); ++k)
      scales[columns()[k]] = std::min(scales[columns()[k]], parameters[scale_index(k)]);
  }

 private:
  Index scale_index(std::size_t k) const {
    return 1 + Profile::kParameters + (scale_per_input_ ? static_cast<Index>(k) : 0);
  }

  void squared_distances(const double* parameters, const Tile& tile, double* out) const {
    // Three inputs to a pass over the tile: fewer passes than one each, and still in registers.
    static constexpr decltype(&add_squared_differences<1, false>) kPasses[2][3] = {
        {add_squared_differences<1, false>, add_squared_differences<2, false>,
         add_squared_differences<3, false>},
        {add_squared_differences<1, true>, add_squared_differences<2, true>,
         add_squared_differences<3, true>}};
    for (std::size_t first = 0; first < columns().size(); first += 3) {
      const std::size_t count = std::min<std::size_t>(3, columns().size() - first);
      double inverse_scales[3];
      for (std::size_t k = 0; k < count; ++k)
        inverse_scales[k] = 1.0 / parameters[scale_index(first + k)];
      kPasses[first > 0][count - 1](tile, &columns()[first], inverse_scales, out);
    }
  }

  void squared_jets(const double* parameters, const Tile& tile, const Along& along,
                    Jet* out) const {
    std::fill_n(out, tile.size(), Jet{});
    for (std::size_t k = 0; k < columns().size(); ++k)
      for_each_gap(tile, columns()[k], along, 1.0 / parameters[scale_index(k)],
                   [=](Index pair, const Jet& gap) { out[pair] += gap * gap; });
  }

  bool scale_per_input_;
  double nu_;
};

/// The factory of a profile's `KernelRegistration`.
template <class Profile>
KernelPtr radial(const KernelForm& form) {
  return std::make_shared<Radial<Profile>>(form.columns, form.flag("scale_per_input"));
}

const KernelRegistration kSquaredExponential{"squared_exponential",
                                             radial<profile::SquaredExponential>};

const KernelRegistration kMatern{"matern", [](const KernelForm& form) {
                                   return matern(form.number("nu"), form.columns,
                                                 form.flag("scale_per_input"));
                                 }};

/// (1 + r^2 / 2 alpha)^-alpha
struct RationalQuadratic : profile::Plain {
  static constexpr Index kParameters = 1;
  RationalQuadratic(const double* parameters, double /*nu*/)
      : alpha(parameters[0]), half_inverse(0.5 / alpha) {}

  EIGEN_ALWAYS_INLINE profile::Shape at(double r2) const {
    const double ratio = r2 * half_inverse < 1e300 ? r2 * half_inverse : 1e300;
    const double logarithm = simd::log_one_plus(ratio);
    const double value = simd::exp_negative(alpha * logarithm);
    const double slope = value / (1.0 + ratio);
    return {value, slope, alpha * (ratio * slope - logarithm * value)};
  }

  static double slope_variance() { return 1.0; }

  ProfileJet jet(double variance, const Jet& square) const {
    const Jet ratio = half_inverse * square;
    const double inverse = 1.0 / (1.0 + ratio.value);
    const Jet logarithm = ratio.through(std::log1p(ratio.value), inverse, -inverse * inverse);
    const Jet value = variance * (-alpha * logarithm).exp();
    const Jet slope =
        value * ratio.through(inverse, -inverse * inverse, 2.0 * inverse * inverse * inverse);
    return {value, -0.5 * slope, alpha * (ratio * slope) + -alpha * (logarithm * value)};
  }

  double alpha, half_inverse;
};
const KernelRegistration kRationalQuadratic{"rational_quadratic", radial<RationalQuadratic>};

}  // namespace

KernelPtr matern(double nu, Columns columns, bool scale_per_input) {
  if (nu == 0.5)
    return std::make_shared<Radial<profile::Matern12>>(std::move(columns), scale_per_input, nu);
  if (nu == 1.5)
    return std::make_shared<Radial<profile::Matern32>>(std::move(columns), scale_per_input, nu);
  if (nu == 2.5)
    return std::make_shared<Radial<profile::Matern52>>(std::move(columns), scale_per_input, nu);
  require(nu > 0.0 && nu <= 1e6, "nu must be above 0 and at most 1e6");
  return std::make_shared<Radial<profile::AnyMatern>>(std::move(columns), scale_per_input, nu);
}

}  // namespace gpfin
