#include "gpfin/kernels/oscillating.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

/// Calls visit(pair, x - z) for every pair of a tile, along one input.
template <class Visit>
void for_each_difference(const Tile& tile, Index column, Visit visit) {
  const double* x = tile.x_input(column);
  for (Index j = 0; j < tile.cols; ++j)
    for (Index i = 0; i < tile.rows; ++i) visit(i + j * tile.rows, x[i] - tile.z_input(j, column));
}

class Periodic final : public ColumnKernel {
 public:
  Periodic(Columns inputs, bool scale_per_input, bool period_per_input)
      : ColumnKernel(std::move(inputs)),
        scales_(scale_per_input ? width() : 1),
        periods_(period_per_input ? width() : 1) {}

  Index parameter_count() const override { return 1 + scales_ + periods_; }
  bool stationary() const override { return true; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    std::fill_n(out, tile.size(), 0.0);
    for (Index k = 0; k < width(); ++k) {
      const double rate = kPi / parameters[period_index(k)], length = parameters[scale_index(k)];
      for_each_difference(tile, column(k), [&](Index pair, double difference) {
        const double scaled = std::sin(rate * difference) / length;
        out[pair] += 2.0 * scaled * scaled;
      });
    }
    for (Index i = 0; i < tile.size(); ++i) out[i] = parameters[0] * simd::exp_negative(out[i]);
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    gradient[0] += differentiate(parameters, tile, weights,
                                 [&](Index k, double by_scale, double by_z, double difference) {
                                   gradient[scale_index(k)] += by_scale;
                                   gradient[period_index(k)] += by_z * difference;
                                 });
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    differentiate(parameters, tile, weights,
                  [&](Index k, double, double by_z, double) { gradient[column(k)] += by_z; });
  }

  void limit_scales(const double* parameters, double* scales) const override {
    for (Index k = 0; k < width(); ++k) {
      const double reach = parameters[period_index(k)] * parameters[scale_index(k)] / (2.0 * kPi);
      scales[column(k)] = std::min(scales[column(k)], reach);
    }
  }

 private:
  Index scale_index(Index k) const { return 1 + k % scales_; }
  Index period_index(Index k) const { return 1 + scales_ + k % periods_; }

  /// Gives `add` each pair's weighted derivatives along each input. Returns the weighted sum.
  template <class Add>
  double differentiate(const double* parameters, const Tile& tile, const double* weights,
                       Add add) const {
    alignas(64) double values[kTileSize];
    evaluate(parameters, tile, values);
    for (Index k = 0; k < width(); ++k) {
      const double rate = kPi / parameters[period_index(k)], length = parameters[scale_index(k)];
      for_each_difference(tile, column(k), [&](Index pair, double difference) {
        const double sine = std::sin(rate * difference), cosine = std::cos(rate * difference);
        const double common = 4.0 * weights[pair] * values[pair] * sine / (length * length);
        add(k, common * sine, common * cosine * rate, difference);
      });
    }
    return simd::dot(weights, values, tile.size());
  }

  Index scales_, periods_;
};

class SpectralMixture final : public ColumnKernel {
 public:
  SpectralMixture(Columns inputs, Index components)
      : ColumnKernel(std::move(inputs)), components_(components) {
    require(components > 0, "a spectral mixture needs at least one component");
  }

  Index parameter_count() const override { return components_ * (1 + 2 * width()); }
  bool stationary() const override { return true; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    alignas(64) double phases[kTileSize], envelopes[kTileSize];
    std::fill_n(out, tile.size(), 0.0);
    for (Index q = 0; q < components_; ++q) {
      wave(parameters, q, tile, phases, envelopes);
      for (Index i = 0; i < tile.size(); ++i) out[i] += envelopes[i] * std::cos(phases[i]);
    }
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    differentiate(parameters, tile, weights, gradient,
                  [&](Index q, Index k, double by_phase, double by_envelope, double difference) {
                    gradient[frequency_index(q, k)] -= by_phase * difference;
                    gradient[bandwidth_index(q, k)] -= by_envelope * difference;
                  });
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    differentiate(parameters, tile, weights, nullptr,
                  [&](Index, Index k, double by_phase, double by_envelope, double) {
                    gradient[column(k)] += by_phase + by_envelope;
                  });
  }

 private:
  Index frequency_index(Index q, Index k) const { return components_ + q * width() + k; }
  Index bandwidth_index(Index q, Index k) const { return frequency_index(components_ + q, k); }

  void wave(const double* parameters, Index q, const Tile& tile, double* phases,
            double* envelopes) const {
    std::fill_n(phases, tile.size(), 0.0);
    std::fill_n(envelopes, tile.size(), 0.0);
    for (Index k = 0; k < width(); ++k) {
      const double rate = 2.0 * kPi * parameters[frequency_index(q, k)];
      const double fade = 2.0 * kPi * parameters[bandwidth_index(q, k)];
      for_each_difference(tile, column(k), [&](Index pair, double difference) {
        phases[pair] += rate * difference;
        envelopes[pair] += 0.5 * (fade * difference) * (fade * difference);
      });
    }
    for (Index i = 0; i < tile.size(); ++i)
      envelopes[i] = parameters[q] * simd::exp_negative(envelopes[i]);
  }

  /// Gives `add` the two parts of each pair's weighted derivative in z, and adds each component's
  /// weighted sum to `totals` unless that is null.
  template <class Add>
  void differentiate(const double* parameters, const Tile& tile, const double* weights,
                     double* totals, Add add) const {
    alignas(64) double sines[kTileSize], cosines[kTileSize];
    for (Index q = 0; q < components_; ++q) {
      wave(parameters, q, tile, sines, cosines);
      for (Index i = 0; i < tile.size(); ++i) {
        const double phase = sines[i], size = weights[i] * cosines[i];
        sines[i] = size * std::sin(phase);
        cosines[i] = size * std::cos(phase);
      }
      if (totals != nullptr) totals[q] += simd::sum(cosines, tile.size());
      for (Index k = 0; k < width(); ++k) {
        const double rate = 2.0 * kPi * parameters[frequency_index(q, k)];
        const double fade = 2.0 * kPi * parameters[bandwidth_index(q, k)];
        for_each_difference(tile, column(k), [&](Index pair, double difference) {
          add(q, k, sines[pair] * rate, cosines[pair] * fade * fade * difference, difference);
        });
      }
    }
  }

  Index components_;
};

}  // namespace

KernelPtr periodic(Columns columns, bool scale_per_input, bool period_per_input) {
  return std::make_shared<Periodic>(std::move(columns), scale_per_input, period_per_input);
}

KernelPtr spectral_mixture(Columns columns, Index components) {
  return std::make_shared<SpectralMixture>(std::move(columns), components);
}

}  // namespace gpfin
