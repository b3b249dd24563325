#pragma once

#include <memory>
#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// The most pairs in a tile: small enough for kernels to keep their temporaries on the stack.
inline constexpr Index kTileSize = 512;

struct Sweep;

/// All pairs of `rows` points x and `cols` points z. Arrays over a tile are contiguous, with the
/// pair (i, j) at i + j * rows.
struct Tile {
  const double* x;  ///< Input k of point i is at x[i + k * x_stride].
  Index x_stride, rows;
  const double* z;
  Index z_stride, cols;
  /// Whether x and z are cut from one set of observations, so that x + i == z + j marks an
  /// observation paired with itself and not merely with an equal point.
  bool one_set;
  Sweep* sweep = nullptr;  ///< The pass over a whole matrix that it belongs to, if any.

  Index size() const { return rows * cols; }
  const double* x_input(Index k) const { return x + k * x_stride; }
  double z_input(Index j, Index k) const { return z[j + k * z_stride]; }
};

/// Calls visit(pair, x - z) for every pair of a tile, along one input.
template <class Visit>
EIGEN_ALWAYS_INLINE void for_each_difference(const Tile& tile, Index column, Visit visit) {
  const double* x = tile.x_input(column);
  for (Index j = 0, rows = tile.rows; j < tile.cols; ++j) {
    const double z = tile.z_input(j, column);
    for (Index i = 0; i < rows; ++i) visit(i + j * rows, x[i] - z);
  }
}

struct Along;
struct Jet;

/// The form of a covariance function. It holds no parameter values, so one object can serve many
/// models and threads: each call is given `parameter_count()` positive numbers.
class Kernel {
 public:
  virtual ~Kernel() = default;

  virtual Index parameter_count() const = 0;

  /// One more than the highest input column that the kernel reads.
  virtual Index input_count() const = 0;

  /// Whether k(x, x) is the same at every x.
  virtual bool stationary() const = 0;

  /// out[i, j] = k(x_i, z_j)
  virtual void evaluate(const double* parameters, const Tile& tile, double* out) const = 0;

  /// gradient[p] += sum of weights[i, j] * dk(x_i, z_j) / dlog(parameter p)
  virtual void add_parameter_gradient(const double* parameters, const Tile& tile,
                                      const double* weights, double* gradient) const = 0;

  /// gradient[k] += sum of weights[i] * dk(x_i, z) / dz_k, for a tile of one column.
  virtual void add_input_gradient(const double* parameters, const Tile& tile, const double* weights,
                                  double* gradient) const = 0;

  /// The variance of the function's slope along an input, for a tile that pairs one point with an
  /// equal one. It is infinite if the function is too rough to have a slope.
  virtual double slope_variance(const double* parameters, const Tile& point, Index input) const = 0;

  /// out[i, j] = k(x_i, z_j) with its derivatives, as jet.hpp has them, leaving out any white part.
  /// Observed slopes need this and the next. By default both throw `InputError`.
  virtual void evaluate_jets(const double* parameters, const Tile& tile, const Along& along,
                             Jet* out) const;

  /// gradient[p] += sum of weights[i, j].weigh(the derivative of that jet in log(parameter p))
  virtual void add_jet_gradient(const double* parameters, const Tile& tile, const Along& along,
                                const Jet* weights, double* gradient) const;

  /// Lowers scales[k] to the distance along input k over which the kernel changes, if it has one.
  virtual void limit_scales(const double* /*parameters*/, double* /*scales*/) const {}
};

using KernelPtr = std::shared_ptr<const Kernel>;

/// The input columns that a kernel reads.
using Columns = std::vector<Index>;

/// A kernel that reads input columns itself, as opposed to combining other kernels.
class ColumnKernel : public Kernel {
 public:
  explicit ColumnKernel(Columns columns);
  Index input_count() const final { return input_count_; }

 protected:
  const Columns& columns() const { return columns_; }
  Index width() const { return static_cast<Index>(columns_.size()); }
  Index column(Index k) const { return columns_[static_cast<std::size_t>(k)]; }
  /// The k whose column is `input`, or -1.
  Index place_of(Index input) const;

 private:
  Columns columns_;
  Index input_count_;
};

}  // namespace gpfin
