#include "gpfin/kernels/custom.hpp"

#include <atomic>
#include <cmath>
#include <utility>

#include "gpfin/kernels/sweep.hpp"
#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {
namespace {

class Custom final : public ColumnKernel {
 public:
  Custom(Columns read, CustomFunction function, Vector lower, Vector upper)
      : ColumnKernel(std::move(read)),
        function_(std::move(function)),
        lower_(std::move(lower)),
        upper_(std::move(upper)) {
    require(function_.values && function_.describe, "a custom kernel needs its function");
    require(lower_.size() == upper_.size() && (lower_.array() <= upper_.array()).all(),
            "each parameter needs a lower and an upper bound, in that order");
  }

  Index parameter_count() const override { return lower_.size(); }
  bool stationary() const override { return false; }

  void evaluate(const double* parameters, const Tile& tile, double* out) const override {
    visit_columns(parameters, tile, false, [&](Index, Index j, const double* values) {
      std::copy_n(values, tile.rows, out + j * tile.rows);
    });
  }

  void add_parameter_gradient(const double* parameters, const Tile& tile, const double* weights,
                              double* gradient) const override {
    visit_columns(parameters, tile, true, [&](Index p, Index j, const double* slopes) {
      using Column = Eigen::Map<const Vector>;
      gradient[p] += Column(slopes, tile.rows).dot(Column(weights + j * tile.rows, tile.rows));
    });
  }

  void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                          double* gradient) const override {
    const Vector theta = copied(parameters);
    const Matrix z = picked(tile.z, tile.z_stride, 1);
    const Matrix x = picked(tile.x, tile.x_stride, tile.rows);
    const Vector steps = 1e-4 * reaches(theta, x, z, kNearRungs);
    Matrix moved = z.replicate(2 * width() + 1, 1);
    for (Index k = 0; k < width(); ++k) {
      moved(2 * k, k) -= steps[k];
      moved(2 * k + 1, k) += steps[k];
    }
    const Matrix values = call(x, moved, theta, true);
    for (Index k = 0; k < width(); ++k) {
      // At the edge of the function's domain, the point itself stands in for the step beyond it.
      const auto usable = [&](Index j) { return values.col(j).allFinite() ? j : 2 * width(); };
      const Index below = usable(2 * k), above = usable(2 * k + 1);
      double total = 0.0;
      for (Index i = 0; i < tile.rows; ++i)
        total += weights[i] * (values(i, above) - values(i, below));
      total /= moved(above, k) - moved(below, k);
      if (!std::isfinite(total)) refuse(theta, "is NaN or infinite where its slope is needed");
      gradient[column(k)] += total;
    }
  }

  /// The variance of a difference quotient, at three steps that halve, taken to its limit.
  double slope_variance(const double* parameters, const Tile& point, Index input) const override {
    const Index k = place_of(input);
    if (k < 0) return 0.0;
    const Vector theta = copied(parameters);
    const Matrix z = picked(point.z, point.z_stride, 1);
    double step = reaches(theta, z, z, kAllRungs)[k] / 32.0, quotients[3], rounding = 0.0;
    for (double& quotient : quotients) {
      Matrix ends = z.replicate(2, 1);
      ends(0, k) -= step;
      ends(1, k) += step;
      const Matrix values = call(ends, ends, theta, true);
      if (!values.allFinite()) return kInfinity;
      const double squared_gap = std::pow(ends(1, k) - ends(0, k), 2);
      quotient = (values(0, 0) + values(1, 1) - values(0, 1) - values(1, 0)) / squared_gap;
      rounding = 1e-14 * std::abs(values(0, 0)) / squared_gap;
      step /= 2.0;
    }
    const double finest = quotients[2], change = finest - quotients[1];
    if (std::abs(change) <= rounding + 1e-9 * finest) return std::max(finest, 0.0);
    const double ratio = change / (quotients[1] - quotients[0]);
    if (std::abs(ratio) < 0.95) return finest + change * ratio / (1.0 - ratio);
    return change > 1e-3 * finest ? kInfinity : finest;
  }

 private:
  // A call takes about so many pairs: enough to hide its cost, and few enough to stay in cache.
  static constexpr Index kPairsInCall = 1 << 16, kDiagonalBlock = 64, kMirroredRows = 8;
  // A factor of the whole matrix would double the cost of a fit's step. So after the first of its
  // size, a matrix is checked on so many rows. A fitted model makes a new kernel, which checks all.
  static constexpr Index kCheckedRows = 128;
  // Distances of 4^(rung - 20) times an input's size: up to a sixteenth of it, or far beyond.
  static constexpr Index kNearRungs = 19, kAllRungs = 34;
  // In a parameter's logarithm. It balances the errors of rounding and of the difference.
  static constexpr double kLogStep = 1e-5;
  // A fault below this share of the mean variance may be the function's rounding.
  static constexpr double kForgiven = 1e-6;

  Vector copied(const double* parameters) const {
    return Eigen::Map<const Vector>(parameters, parameter_count());
  }

  /// The columns that the kernel reads, of `count` points.
  Matrix picked(const double* first, Index stride, Index count) const {
    Matrix out(count, width());
    for (Index k = 0; k < width(); ++k) std::copy_n(first + column(k) * stride, count, &out(0, k));
    return out;
  }

  Matrix call(const Matrix& x, const Matrix& z, const Vector& theta, bool probing = false) const {
    Matrix values = function_.values(x, z, theta, probing);
    require(values.rows() == x.rows() && values.cols() == z.rows(),
            "a custom kernel must give a value for each pair");
    return values;
  }

  [[noreturn]] void refuse(const Vector& theta, const char* fault) const {
    throw InputError(function_.describe(theta) + " " + fault);
  }

  /// Calls visit(matrix, j, values) for each column j of the tile, in the values or in each
  /// derivative that is wanted.
  template <class Visit>
  void visit_columns(const double* parameters, const Tile& tile, bool derivatives,
                     Visit visit) const {
    Sweep::Window alone{this, parameters, derivatives};
    Sweep::Window& window = tile.sweep ? window_in(*tile.sweep, alone) : alone;
    const Index row = tile.sweep ? tile.x - tile.sweep->x.data() : 0;
    const Index col = tile.sweep ? tile.z - tile.sweep->z.data() : 0;
    if (row < window.row || row + tile.rows > window.row + window.rows || col < window.col ||
        col + tile.cols > window.col + window.cols)
      fill(window, tile, row, col);
    Index p = 0;
    for (const Matrix& matrix : window.matrices) {
      for (Index j = 0; j < tile.cols && matrix.size() > 0; ++j)
        visit(p, j, &matrix(row - window.row, col - window.col + j));
      ++p;
    }
  }

  static Sweep::Window& window_in(Sweep& sweep, const Sweep::Window& empty) {
    for (Sweep::Window& window : sweep.windows)
      if (window.kernel == empty.kernel && window.parameters == empty.parameters &&
          window.derivatives == empty.derivatives)
        return window;
    return sweep.windows.emplace_back(empty);
  }

  /// Moves a window to the tile at (row, col), and over the tiles that come next.
  void fill(Sweep::Window& window, const Tile& tile, Index row, Index col) const {
    using Part = Sweep::Part;
    const Sweep* sweep = tile.sweep;
    const Vector theta = copied(window.parameters);
    const bool begins = sweep && sweep->part == Part::triangle && col == 0;
    const bool whole =
        begins && (sweep->x.rows() <= kCheckedRows || sweep->x.rows() > most_checked_);
    if (begins && !whole) checked_triangle(sample_of(sweep->x), theta);
    window.row = row, window.col = col, window.rows = tile.rows, window.cols = tile.cols;
    if (whole) {
      window.row = window.col = 0;
      window.rows = window.cols = sweep->x.rows();
    } else if (sweep && sweep->part == Part::diagonal) {
      window.rows = window.cols = std::min(kDiagonalBlock, sweep->x.rows() - row);
    } else if (sweep) {
      window.row = sweep->part == Part::all ? 0 : col;
      window.rows = sweep->x.rows() - window.row;
      const Index tiles = 1 + kPairsInCall / (window.rows * tile.cols);
      window.cols = std::min(tiles * tile.cols, sweep->z.rows() - col);
    }
    const Matrix x = picked(tile.x + (window.row - row), tile.x_stride, window.rows);
    const Matrix z = picked(tile.z + (window.col - col), tile.z_stride, window.cols);
    window.matrices.clear();
    if (window.derivatives) {
      for (Index p = 0; p < theta.size(); ++p)
        window.matrices.push_back(derivative(x, z, theta, p));
      return;
    }
    const Matrix& values =
        window.matrices.emplace_back(whole ? checked_triangle(x, theta) : call(x, z, theta));
    if (sweep && sweep->part == Part::diagonal &&
        values.diagonal().minCoeff() < -kForgiven * values.diagonal().cwiseAbs().maxCoeff())
      refuse(theta, "is not positive semidefinite: it gives a point a negative variance");
  }

  /// In the logarithm of parameter p. It is empty if that is fixed.
  Matrix derivative(const Matrix& x, const Matrix& z, const Vector& theta, Index p) const {
    if (lower_[p] == upper_[p]) return {};
    Vector below = theta, above = theta;
    below[p] *= std::exp(-kLogStep);
    above[p] *= std::exp(kLogStep);
    if (below[p] < lower_[p])
      below[p] = theta[p];
    else if (above[p] > upper_[p])
      above[p] = theta[p];
    Matrix values = call(x, z, above);
    values = (values - call(x, z, below)) * (1.0 / std::log(above[p] / below[p]));
    return values;
  }

  /// The lower triangle of k(x, x), with zeros or values above it. It is checked before any noise,
  /// jitter or other kernel can hide a fault.
  Matrix checked_triangle(const Matrix& x, const Vector& theta) const {
    const Index n = x.rows();
    Matrix values = Matrix::Zero(n, n);
    double asymmetry = 0.0;
    Index cols = 0;
    for (Index j = 0; j < n; j += cols) {
      cols = std::min(1 + kPairsInCall / (n - j), n - j);
      values.block(j, j, n - j, cols) = call(x.bottomRows(n - j), x.middleRows(j, cols), theta);
      for (Index c = j; c < j + cols; ++c)
        for (Index r = j; r < c; ++r)
          asymmetry = std::max(asymmetry, std::abs(values(r, c) - values(c, r)));
    }
    if (cols < n) {
      // Far from the diagonal, a few whole columns stand for the upper triangle.
      const auto place = [n](Index c) { return c * (n - 1) / (kMirroredRows - 1); };
      Matrix some(kMirroredRows, width());
      for (Index c = 0; c < kMirroredRows; ++c) some.row(c) = x.row(place(c));
      const Matrix mirrored = call(x, some, theta);
      for (Index c = 0; c < kMirroredRows; ++c)
        for (Index r = 0; r < place(c); ++r)
          asymmetry = std::max(asymmetry, std::abs(mirrored(r, c) - values(place(c), r)));
    }
    const double forgiven = kForgiven * values.diagonal().cwiseAbs().mean() + 1e-300;
    if (asymmetry > forgiven)
      refuse(theta,
             "is not symmetric: its value for two points must not depend on their order, nor on "
             "the other rows");
    Cholesky cholesky(Backend::fastest);
    MatrixSpan shifted = cholesky.reset(n);
    shifted = values;
    shifted.diagonal().array() += forgiven;
    if (cholesky.factor() >= 0)
      refuse(theta,
             "is not positive semidefinite, so it is no covariance; if it is one for some values "
             "of its params, keep it to those with Parameter(value, bounds=...)");
    if (n > most_checked_) most_checked_ = n;
    return values;
  }

  /// Half are the first rows, which in a series are the closest, and half are spread over the rest.
  Matrix sample_of(const MatrixView& x) const {
    constexpr Index kHalf = kCheckedRows / 2;
    Matrix out(kCheckedRows, width());
    for (Index k = 0; k < width(); ++k)
      for (Index i = 0; i < kHalf; ++i) {
        out(i, k) = x(i, column(k));
        out(kHalf + i, k) = x(kHalf + i * (x.rows() - kHalf) / kHalf, column(k));
      }
    return out;
  }

  /// For each input, the first of the distances from z at which k(., z) has changed by 1%, or else
  /// the last. Steps are shares of it, so that they suit the function in any units.
  Vector reaches(const Vector& theta, const Matrix& x, const Matrix& z, Index rungs) const {
    Vector sizes(width());
    for (Index k = 0; k < width(); ++k)
      sizes[k] = std::max({x.col(k).cwiseAbs().maxCoeff(), std::abs(z(0, k)), 1.0});
    const auto distance = [&](Index k, Index rung) {
      // The floor keeps a step clear of the input's own rounding.
      return std::max(std::ldexp(sizes[k], static_cast<int>(2 * rung - 40)),
                      1e-9 * std::abs(z(0, k)));
    };
    Matrix ladder = z.replicate(width() * rungs + 1, 1);
    for (Index k = 0; k < width(); ++k)
      for (Index rung = 0; rung < rungs; ++rung) ladder(k * rungs + rung, k) += distance(k, rung);
    const Matrix values = call(ladder, z, theta, true);
    const double variance = values(width() * rungs, 0);
    Vector out(width());
    for (Index k = 0; k < width(); ++k) {
      Index rung = 0;
      // Where the variance is zero, there is nothing to measure a change by.
      if (variance == 0.0) rung = kNearRungs - 1;
      while (variance != 0.0 && rung + 1 < rungs &&
             !(std::abs(values(k * rungs + rung, 0) - variance) > 0.01 * variance))
        ++rung;
      out[k] = distance(k, rung);
    }
    return out;
  }

  CustomFunction function_;
  Vector lower_, upper_;
  mutable std::atomic<Index> most_checked_{0};
};

}  // namespace

KernelPtr custom(Columns columns, CustomFunction function, Vector lower, Vector upper) {
  return std::make_shared<Custom>(std::move(columns), std::move(function), std::move(lower),
                                  std::move(upper));
}

}  // namespace gpfin
