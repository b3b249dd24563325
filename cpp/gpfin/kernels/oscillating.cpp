#include "gpfin/kernels/oscillating.hpp"

#include <cmath>
#include <utility>

#include "gpfin/kernels/falloff.hpp"
#include "gpfin/kernels/registry.hpp"
#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

/// The sine and cosine of an angle in turns.
std::pair<Jet, Jet> wave_jets(const Jet& turns) {
  const simd::Wave wave = simd::wave_at(turns.value);
  const Jet angle = 2.0 * kPi * turns;
  return {angle.through(wave.sine, wave.cosine, -wave.sine),
          angle.through(wave.cosine, -wave.sine, -wave.cosine)};
}

class Periodic final : public ColumnKernel {
 public:
  Periodic(double nu, Columns inputs, bool scale_per_input, bool period_per_input)
      : ColumnKernel(std::move(inputs)),
        falloff_(nu),
        scales_(scale_per_input ? width() : 1),
        periods_(period_per_input ? width() : 1) {}

  Index parameter_count() const override { return 1 + scales_ + periods_; }
  bool stationary() const override { return true; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    alignas(64) double slopes[kTileSize];
    profile(parameters, tile, slopes, out);
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    gradient[0] +=
        differentiate(parameters, tile, weights, [&](Index k, double by_scale, double* by_z) {
          for_each_difference(tile, column(k),
                              [=](Index pair, double difference) { by_z[pair] *= difference; });
          gradient[scale_index(k)] += by_scale;
          gradient[period_index(k)] += simd::sum(by_z, tile.size());
        });
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    differentiate(parameters, tile, weights, [&](Index k, double, const double* by_z) {
      gradient[column(k)] += simd::sum(by_z, tile.size());
    });
  }

  void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                     Jet* out) const override {
    squared_jets(parameters, tile, along, out);
    for (Index i = 0; i < tile.size(); ++i) out[i] = falloff_.at(parameters[0], out[i]).value;
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    Jets pulls(tile.size());
    squared_jets(parameters, tile, along, pulls.data());
    for (Index i = 0; i < tile.size(); ++i) {
      const ProfileJet shape = falloff_.at(parameters[0], pulls[i]);
      gradient[0] += weights[i].weigh(shape.value);
      pulls[i] = weights[i].absorb(shape.by_square);
    }
    for (Index k = 0; k < width(); ++k) {
      const double size = 2.0 / parameters[scale_index(k)];
      for_each_gap(tile, column(k), along, 0.5 / parameters[period_index(k)],
                   [&](Index pair, const Jet& turns) {
                     const auto [sine, cosine] = wave_jets(turns);
                     const Jet pull = pulls[pair].absorb(-2.0 * size * size * sine);
                     gradient[scale_index(k)] += pull.weigh(sine);
                     gradient[period_index(k)] += 2.0 * kPi * pull.weigh(cosine * turns);
                   });
    }
  }

  double slope_variance(const double* parameters, const Tile&, Index input) const override {
    const Index k = place_of(input);
    if (k < 0) return 0.0;
    const double rate = 2.0 * kPi / (parameters[period_index(k)] * parameters[scale_index(k)]);
    return parameters[0] * falloff_.slope_variance() * rate * rate;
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

  /// The distance along an input is a chord of its circle: 2 sin(pi d / period) / length.
  void profile(const double* parameters, const Tile& tile, double* __restrict slopes,
               double* values) const {
    std::fill_n(slopes, tile.size(), 0.0);
    for (Index k = 0; k < width(); ++k) {
      const double rate = 0.5 / parameters[period_index(k)],
                   size = 2.0 / parameters[scale_index(k)];
      for_each_difference(tile, column(k), [=](Index pair, double difference) {
        const double chord = size * simd::wave_at(rate * difference).sine;
        slopes[pair] += chord * chord;
      });
    }
    falloff_.apply(parameters[0], slopes, values, tile.size());
  }

  void squared_jets(const double* parameters, const Tile& tile, const Along& along,
                    Jet* out) const {
    std::fill_n(out, tile.size(), Jet{});
    for (Index k = 0; k < width(); ++k)
      for_each_gap(tile, column(k), along, 0.5 / parameters[period_index(k)],
                   [&](Index pair, const Jet& turns) {
                     const Jet chord = 2.0 / parameters[scale_index(k)] * wave_jets(turns).first;
                     out[pair] += chord * chord;
                   });
  }

  /// For each input, gives `add` the weighted derivative in the log of its length, and each pair's
  /// in z. Returns the weighted sum.
  template <class Add>
  double differentiate(const double* parameters, const Tile& tile, const double* weights,
                       Add add) const {
    alignas(64) double slopes[kTileSize], by_scale[kTileSize], by_z[kTileSize];
    profile(parameters, tile, slopes, by_z);
    const double total = simd::dot(weights, by_z, tile.size());
    for (Index k = 0; k < width(); ++k) {
      const double rate = 0.5 / parameters[period_index(k)],
                   size = 2.0 / parameters[scale_index(k)];
      for_each_difference(tile, column(k), [&](Index pair, double difference) {
        const simd::Wave wave = simd::wave_at(rate * difference);
        const double common = weights[pair] * slopes[pair] * size * size * wave.sine;
        by_scale[pair] = common * wave.sine;
        by_z[pair] = common * wave.cosine * (2.0 * kPi * rate);
      });
      add(k, simd::sum(by_scale, tile.size()), by_z);
    }
    return total;
  }

  Falloff falloff_;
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
      if (parameters[q] < kAbsent) continue;
      wave(parameters, q, tile, phases, envelopes);
      for (Index i = 0, size = tile.size(); i < size; ++i)
        out[i] += envelopes[i] * simd::wave_at(phases[i]).cosine;
    }
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    differentiate<true>(parameters, tile, weights, gradient);
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    differentiate<false>(parameters, tile, weights, gradient);
  }

  void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                     Jet* out) const override {
    std::fill_n(out, tile.size(), Jet{});
    for (Index q = 0; q < components_; ++q) {
      auto [sines, cosines] = faded_jets(parameters, q, tile, along);
      for (Index i = 0; i < tile.size(); ++i) out[i] += cosines[i];
    }
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    for (Index q = 0; q < components_; ++q) {
      std::pair<Jets, Jets> faded = faded_jets(parameters, q, tile, along);
      for (Index i = 0; i < tile.size(); ++i) gradient[q] += weights[i].weigh(faded.second[i]);
      for (Index k = 0; k < width(); ++k) {
        const Index frequency = frequency_index(q, k), bandwidth = bandwidth_index(q, k);
        for_each_gap(tile, column(k), along, 2.0 * kPi, [&](Index pair, const Jet& gap) {
          const Jet fade = parameters[bandwidth] * gap;
          gradient[frequency] -=
              parameters[frequency] * weights[pair].weigh(faded.first[pair] * gap);
          gradient[bandwidth] -= weights[pair].weigh(faded.second[pair] * fade * fade);
        });
      }
    }
  }

  double slope_variance(const double* parameters, const Tile&, Index input) const override {
    const Index k = place_of(input);
    double total = 0.0;
    for (Index q = 0; q < components_ && k >= 0; ++q) {
      const double rate =
          std::hypot(parameters[frequency_index(q, k)], parameters[bandwidth_index(q, k)]);
      total += parameters[q] * 4.0 * kPi * kPi * rate * rate;
    }
    return total;
  }

 private:
  static constexpr double kAbsent = 1e-290;  ///< A wave of less weight is skipped.

  Index frequency_index(Index q, Index k) const { return components_ + q * width() + k; }
  Index bandwidth_index(Index q, Index k) const { return frequency_index(components_ + q, k); }

  /// The phases are in turns.
  void wave(const double* parameters, Index q, const Tile& tile, double* __restrict phases,
            double* __restrict envelopes) const {
    const Index size = tile.size();
    std::fill_n(phases, size, 0.0);
    std::fill_n(envelopes, size, 0.0);
    for (Index k = 0; k < width(); ++k) {
      const double frequency = parameters[frequency_index(q, k)];
      const double fade = 2.0 * kPi * parameters[bandwidth_index(q, k)];
      for_each_difference(tile, column(k), [=](Index pair, double difference) {
        phases[pair] += frequency * difference;
        envelopes[pair] += 0.5 * (fade * difference) * (fade * difference);
      });
    }
    const double weight = parameters[q];
    for (Index i = 0; i < size; ++i) envelopes[i] = weight * simd::exp_negative(envelopes[i]);
  }

  /// A component's envelope times the sine of its phase, and times the cosine.
  std::pair<Jets, Jets> faded_jets(const double* parameters, Index q, const Tile& tile,
                                   const Along& along) const {
    Jets phases(tile.size()), exponents(tile.size());
    for (Index k = 0; k < width(); ++k)
      for_each_gap(tile, column(k), along, 1.0, [&](Index pair, const Jet& gap) {
        const Jet fade = 2.0 * kPi * parameters[bandwidth_index(q, k)] * gap;
        phases[pair] += parameters[frequency_index(q, k)] * gap;
        exponents[pair] += -0.5 * (fade * fade);
      });
    for (Index i = 0; i < tile.size(); ++i) {
      const Jet envelope = parameters[q] * exponents[i].exp();
      const auto [sine, cosine] = wave_jets(phases[i]);
      phases[i] = envelope * sine;
      exponents[i] = envelope * cosine;
    }
    return {std::move(phases), std::move(exponents)};
  }

  /// A pair's derivative in z has a part from the phase and one from the envelope. Times -d, they
  /// are its derivatives in the logs of the frequency and of the bandwidth.
  template <bool InParameters>
  void differentiate(const double* parameters, const Tile& tile, const double* weights,
                     double* gradient) const {
    alignas(64) double sines[kTileSize], cosines[kTileSize], gaps[kTileSize], terms[kTileSize];
    const Index size = tile.size();
    for (Index q = 0; q < components_; ++q) {
      if (parameters[q] < kAbsent) continue;
      wave(parameters, q, tile, sines, cosines);
      for (Index i = 0; i < size; ++i) {
        const simd::Wave phase = simd::wave_at(sines[i]);
        sines[i] = weights[i] * cosines[i] * phase.sine;
        cosines[i] *= weights[i] * phase.cosine;
      }
      if (InParameters) gradient[q] += simd::sum(cosines, size);
      for (Index k = 0; k < width(); ++k) {
        const double rate = 2.0 * kPi * parameters[frequency_index(q, k)];
        const double fade = 2.0 * kPi * parameters[bandwidth_index(q, k)];
        for_each_difference(tile, column(k), [&](Index pair, double difference) {
          gaps[pair] = difference;
          terms[pair] = cosines[pair] * fade * difference * fade;
        });
        if (InParameters) {
          gradient[frequency_index(q, k)] -= rate * simd::dot(sines, gaps, size);
          gradient[bandwidth_index(q, k)] -= simd::dot(terms, gaps, size);
        } else {
          gradient[column(k)] += rate * simd::sum(sines, size) + simd::sum(terms, size);
        }
      }
    }
  }

  Index components_;
};

const KernelRegistration kPeriodic{"periodic", [](const KernelForm& form) {
                                     return periodic(form.columns, form.flag("scale_per_input"),
                                                     form.flag("period_per_input"),
                                                     form.number("nu"));
                                   }};
const KernelRegistration kSpectralMixture{"spectral_mixture", [](const KernelForm& form) {
                                            return spectral_mixture(form.columns,
                                                                    form.integer("components"));
                                          }};

}  // namespace

KernelPtr periodic(Columns columns, bool scale_per_input, bool period_per_input, double nu) {
  return std::make_shared<Periodic>(nu, std::move(columns), scale_per_input, period_per_input);
}

KernelPtr spectral_mixture(Columns columns, Index components) {
  return std::make_shared<SpectralMixture>(std::move(columns), components);
}

}  // namespace gpfin
