#include "gpfin/kernels/covariance.hpp"

#include <cmath>

#include "gpfin/kernels/sweep.hpp"

namespace gpfin {
namespace {

// Narrow tiles waste little above the diagonal of a triangle.
constexpr Index kTriangleCols = 4;
constexpr Index kTriangleRows = kTileSize / kTriangleCols;

Tile cut(const MatrixView& x, Index i, Index rows, const MatrixView& z, Index j, Index cols,
         bool one_set, Sweep* sweep = nullptr) {
  return {x.data() + i,
          x.outerStride(),
          std::min(rows, x.rows() - i),
          z.data() + j,
          z.outerStride(),
          std::min(cols, z.rows() - j),
          one_set,
          sweep};
}

template <class Visit>
void for_each_lower_tile(const MatrixView& x, Sweep::Part part, Visit visit) {
  Sweep sweep{x, x, part};
  for (Index j = 0; j < x.rows(); j += kTriangleCols)
    for (Index i = j; i < x.rows(); i += kTriangleRows)
      visit(cut(x, i, kTriangleRows, x, j, kTriangleCols, true, &sweep), i, j);
}

template <class Visit>
void for_each_tile(const MatrixView& x, const MatrixView& z, Visit visit) {
  const Index rows = std::clamp<Index>(x.rows(), 1, kTileSize), cols = kTileSize / rows;
  Sweep sweep{x, z, Sweep::Part::all};
  for (Index j = 0; j < z.rows(); j += cols)
    for (Index i = 0; i < x.rows(); i += rows)
      visit(cut(x, i, rows, z, j, cols, false, &sweep), i, j);
}

void write_tile(const Covariance& covariance, const Tile& tile, double* out, Index stride) {
  if (tile.cols == 1 || tile.rows == stride) {
    covariance.kernel->evaluate(covariance.parameters.data(), tile, out);
    return;
  }
  alignas(64) double values[kTileSize];
  covariance.kernel->evaluate(covariance.parameters.data(), tile, values);
  for (Index j = 0; j < tile.cols; ++j)
    std::copy_n(values + j * tile.rows, tile.rows, out + j * stride);
}

}  // namespace

Covariance Covariance::of(KernelPtr kernel) {
  require(kernel != nullptr, "the kernel is missing");
  return {kernel, Vector::Ones(kernel->parameter_count())};
}

void Covariance::set_logs(VectorView logs) {
  require(logs.size() == parameters.size(), "theta needs one entry per hyperparameter");
  require((logs.array().abs() < 700.0).all(),
          "theta holds logarithms, which must lie between -700 and 700");
  for (Index p = 0; p < logs.size(); ++p) parameters[p] = std::exp(logs[p]);
}

double Covariance::set_with_noise(const Vector& theta) {
  require(theta.size() > 0 && theta[theta.size() - 1] < 700.0,
          "theta must end with the logarithm of the noise variance");
  set_logs(theta.head(theta.size() - 1));
  return std::exp(theta[theta.size() - 1]);
}

void Covariance::check(MatrixView x) const {
  require(kernel != nullptr, "the kernel is missing");
  require(parameters.size() == kernel->parameter_count(),
          "the number of parameters does not match the kernel");
  require(parameters.allFinite() && (parameters.array() > 0.0).all(),
          "kernel parameters must be positive and finite");
  require(x.cols() >= kernel->input_count(), "the points have fewer columns than the kernel reads");
  require(x.allFinite(), "the points must be finite");
}

void Covariance::cross(MatrixView x, MatrixView z, MatrixSpan out) const {
  for_each_tile(x, z, [&](const Tile& tile, Index i, Index j) {
    write_tile(*this, tile, &out(i, j), out.outerStride());
  });
}

void Covariance::lower_triangle(MatrixView x, MatrixSpan out) const {
  for_each_lower_tile(x, Sweep::Part::triangle, [&](const Tile& tile, Index i, Index j) {
    write_tile(*this, tile, &out(i, j), out.outerStride());
  });
}

Matrix Covariance::symmetric(MatrixView x) const {
  Matrix out(x.rows(), x.rows());
  lower_triangle(x, out);
  mirror_lower_triangle(out);
  return out;
}

void Covariance::diagonal(MatrixView x, VectorSpan out) const {
  const Index distinct = kernel->stationary() ? std::min<Index>(1, x.rows()) : x.rows();
  Sweep sweep{x, x, Sweep::Part::diagonal};
  for (Index i = 0; i < distinct; ++i)
    kernel->evaluate(parameters.data(), cut(x, i, 1, x, i, 1, true, &sweep), &out[i]);
  if (distinct < x.rows()) out.setConstant(out[0]);
}

void Covariance::add_parameter_gradient(MatrixView x, MatrixView weights,
                                        VectorSpan gradient) const {
  for_each_lower_tile(x, Sweep::Part::triangle_weights, [&](const Tile& tile, Index i, Index j) {
    // A pair below the diagonal stands for its mirror image too.
    alignas(64) double counted[kTileSize];
    for (Index c = 0; c < tile.cols; ++c) {
      double* column = counted + c * tile.rows;
      const double* source = weights.data() + i + (j + c) * weights.outerStride();
      for (Index r = 0; r < tile.rows; ++r) column[r] = 2.0 * source[r];
      if (i == j) {
        for (Index r = 0; r < c; ++r) column[r] = 0.0;
        column[c] = source[c];
      }
    }
    kernel->add_parameter_gradient(parameters.data(), tile, counted, gradient.data());
  });
}

void Covariance::add_cross_gradient(MatrixView x, MatrixView z, MatrixView weights,
                                    VectorSpan gradient) const {
  for_each_tile(x, z, [&](const Tile& tile, Index i, Index j) {
    alignas(64) double tile_weights[kTileSize];
    Eigen::Map<Matrix>(tile_weights, tile.rows, tile.cols) =
        weights.block(i, j, tile.rows, tile.cols);
    kernel->add_parameter_gradient(parameters.data(), tile, tile_weights, gradient.data());
  });
}

void Covariance::add_diagonal_gradient(MatrixView x, double weight, VectorSpan gradient) const {
  const Index distinct = kernel->stationary() ? std::min<Index>(1, x.rows()) : x.rows();
  if (distinct < x.rows()) weight *= static_cast<double>(x.rows());
  Sweep sweep{x, x, Sweep::Part::diagonal};
  for (Index i = 0; i < distinct; ++i)
    kernel->add_parameter_gradient(parameters.data(), cut(x, i, 1, x, i, 1, true, &sweep), &weight,
                                   gradient.data());
}

void Covariance::add_input_gradient(MatrixView x, const Vector& z, const double* weights,
                                    double diagonal_weight, Vector& gradient) const {
  const MatrixView point = Eigen::Map<const Matrix>(z.data(), 1, z.size());
  for (Index i = 0; i < x.rows(); i += kTileSize)
    kernel->add_input_gradient(parameters.data(), cut(x, i, kTileSize, point, 0, 1, false),
                               weights + i, gradient.data());
  if (kernel->stationary() || diagonal_weight == 0.0) return;
  const double both_arguments = 2.0 * diagonal_weight;
  kernel->add_input_gradient(parameters.data(), cut(point, 0, 1, point, 0, 1, true),
                             &both_arguments, gradient.data());
}

}  // namespace gpfin
