#include "gpfin/kernels/full_metric.hpp"

#include <cmath>
#include <utility>

#include "gpfin/kernels/falloff.hpp"
#include "gpfin/kernels/registry.hpp"
#include "gpfin/numerics/products.hpp"
#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

class FullMetric final : public ColumnKernel {
 public:
  FullMetric(double nu, Columns inputs) : ColumnKernel(std::move(inputs)), falloff_(nu) {}

  Index parameter_count() const override { return first_angle(width()); }
  bool stationary() const override { return true; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    alignas(64) double slopes[kTileSize];
    const Pairs pairs(*this, parameters, tile, slopes);
    falloff_.apply(parameters[0], slopes, out, tile.size());
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    alignas(64) double slopes[kTileSize];
    Pairs pairs(*this, parameters, tile, slopes);
    gradient[0] += pairs.weigh(falloff_, parameters[0], weights, slopes);
    // Minus the gradient in the root B, since dk / dB_jk = -slope v_j u_k for v = B u.
    add_root_gradient(pairs, matmul(pairs.turned.transpose(), pairs.scaled), gradient);
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    alignas(64) double slopes[kTileSize];
    Pairs pairs(*this, parameters, tile, slopes);
    pairs.weigh(falloff_, parameters[0], weights, slopes);
    for (Index j = 0; j < width(); ++j) {
      const double total = simd::sum(&pairs.turned(0, j), tile.size());
      for (Index k = j; k < width(); ++k)
        gradient[column(k)] += total * pairs.root(j, k) / parameters[1 + k];
    }
  }

  void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                     Jet* out) const override {
    alignas(64) double squares[kTileSize];
    const Pairs pairs(*this, parameters, tile, squares);
    const Motion motion(*this, parameters, pairs, along);
    for (Index i = 0; i < tile.size(); ++i)
      out[i] = falloff_.at(parameters[0], motion.square(pairs, i)).value;
  }

  void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                        const Jet* weights, double* gradient) const override {
    alignas(64) double squares[kTileSize];
    const Pairs pairs(*this, parameters, tile, squares);
    const Motion motion(*this, parameters, pairs, along);
    Matrix pulls = Matrix::Zero(width(), width());
    for (Index i = 0; i < tile.size(); ++i) {
      const ProfileJet shape = falloff_.at(parameters[0], motion.square(pairs, i));
      gradient[0] += weights[i].weigh(shape.value);
      const Jet by_square = weights[i].absorb(-2.0 * shape.by_square);
      for (Index j = 0; j < width(); ++j) {
        const Jet pull = by_square.absorb(motion.turned_jet(pairs, i, j));
        for (Index k = j; k < width(); ++k)
          pulls(j, k) += pull.weigh(motion.scaled_jet(pairs, i, k));
      }
    }
    add_root_gradient(pairs, pulls, gradient);
  }

  double slope_variance(const double* parameters, const Tile&, Index input) const override {
    const Index k = place_of(input);
    if (k < 0) return 0.0;
    return parameters[0] * falloff_.slope_variance() / (parameters[1 + k] * parameters[1 + k]);
  }

  void limit_scales(const double* parameters, double* scales) const override {
    for (Index k = 0; k < width(); ++k)
      scales[column(k)] = std::min(scales[column(k)], parameters[1 + k]);
  }

 private:
  Index first_angle(Index k) const { return 1 + width() + k * (k - 1) / 2; }

  /// A tile's u and v = B u, a row for each pair. B is upper triangular, with B'B = C.
  struct Pairs {
    Pairs(const FullMetric& kernel, const double* parameters, const Tile& tile, double* squares) {
      const Index d = kernel.width(), size = tile.size();
      for (Matrix* part : {&root, &sines, &cosines}) part->setZero(d, d);
      scaled.resize(size, d);
      turned.setZero(size, d);
      for (Index k = 0; k < d; ++k) {
        root(k, k) = 1.0;
        for (Index j = 0; j < k; ++j) {
          const double angle = std::log(parameters[kernel.first_angle(k) + j]);
          root(j, k) = root(k, k) * (sines(j, k) = std::sin(angle));
          root(k, k) *= cosines(j, k) = std::cos(angle);
        }
        double* __restrict const u = &scaled(0, k);
        const double inverse = 1.0 / parameters[1 + k];
        for_each_difference(tile, kernel.column(k),
                            [=](Index pair, double difference) { u[pair] = difference * inverse; });
        for (Index j = 0; j <= k; ++j) turned.col(j) += root(j, k) * scaled.col(k);
      }
      std::fill_n(squares, size, 0.0);
      for (Index j = 0; j < d; ++j)
        for (Index i = 0; i < size; ++i) squares[i] += turned(i, j) * turned(i, j);
    }

    /// Multiplies each v by its pair's weight and slope. Returns the weighted sum of the values.
    double weigh(const Falloff& falloff, double variance, const double* weights, double* squares) {
      alignas(64) double values[kTileSize];
      falloff.apply(variance, squares, values, turned.rows());
      for (Index j = 0; j < turned.cols(); ++j)
        for (Index i = 0; i < turned.rows(); ++i) turned(i, j) *= weights[i] * squares[i];
      return simd::dot(weights, values, turned.rows());
    }

    Matrix root, sines, cosines, scaled, turned;
  };

  /// The derivatives of u and v, which all pairs share: a column for x, and one for z.
  struct Motion {
    Motion(const FullMetric& kernel, const double* parameters, const Pairs& pairs,
           const Along& along)
        : scaled(Matrix::Zero(kernel.width(), 2)) {
      if (const Index k = kernel.place_of(along.x); k >= 0) scaled(k, 0) = 1.0 / parameters[1 + k];
      if (const Index k = kernel.place_of(along.z); k >= 0) scaled(k, 1) = -1.0 / parameters[1 + k];
      turned = matmul(pairs.root, scaled);
    }

    Jet scaled_jet(const Pairs& pairs, Index pair, Index k) const {
      return {pairs.scaled(pair, k), scaled(k, 0), scaled(k, 1)};
    }
    Jet turned_jet(const Pairs& pairs, Index pair, Index k) const {
      return {pairs.turned(pair, k), turned(k, 0), turned(k, 1)};
    }
    Jet square(const Pairs& pairs, Index pair) const {
      Jet total;
      for (Index k = 0; k < turned.rows(); ++k)
        total += turned_jet(pairs, pair, k) * turned_jet(pairs, pair, k);
      return total;
    }

    Matrix scaled, turned;
  };

  /// Adds the gradient in the lengths and angles, from `pulls`, which is minus that in B.
  void add_root_gradient(const Pairs& pairs, const Matrix& pulls, double* gradient) const {
    for (Index k = 0; k < width(); ++k) {
      // Entries j and up of a column are cos(earlier angles) (sin(angle j), cos(angle j) the rest).
      double rest = pulls(k, k);
      for (Index j = k - 1; j >= 0; --j) {
        const double sine = pairs.sines(j, k), cosine = pairs.cosines(j, k);
        double earlier = 1.0;
        for (Index i = 0; i < j; ++i) earlier *= pairs.cosines(i, k);
        gradient[first_angle(k) + j] -= earlier * (cosine * pulls(j, k) - sine * rest);
        rest = sine * pulls(j, k) + cosine * rest;
      }
      gradient[1 + k] += rest;
    }
  }

  Falloff falloff_;
};

const KernelRegistration kFullMetric{"full_metric", [](const KernelForm& form) {
                                       return full_metric(form.number("nu"), form.columns);
                                     }};

}  // namespace

KernelPtr full_metric(double nu, Columns columns) {
  return std::make_shared<FullMetric>(nu, std::move(columns));
}

}  // namespace gpfin
