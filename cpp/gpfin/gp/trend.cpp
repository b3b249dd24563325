#include "gpfin/gp/trend.hpp"

#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {

Trend Trend::with_slopes(const Vector& steps) const {
  const Index d = steps.size();
  require(centre.size() == d && directions.rows() == d && steps.allFinite(),
          "the trend needs a finite step for each input");
  Trend marked{Vector::Zero(d + 1), Matrix::Zero(d + 1, directions.cols()), steps};
  marked.centre.head(d) = centre;
  marked.directions.topRows(d) = directions;
  return marked;
}

Matrix Trend::basis(MatrixView points) const {
  Matrix out = Matrix::Ones(points.rows(), 1 + directions.cols());
  const Matrix centred = points.rowwise() - centre.transpose();
  set_matmul(out.rightCols(directions.cols()), centred, directions);
  const Index d = slope_steps.size();
  for (Index i = 0; d > 0 && i < points.rows(); ++i) {
    const double mark = points(i, d);
    if (mark < 1.0 || mark > static_cast<double>(d)) continue;
    const Index input = static_cast<Index>(mark) - 1;
    out.row(i) = slope_steps[input] * slopes(input, 1);
  }
  return out;
}

Matrix Trend::slopes(Index input, Index count) const {
  Matrix out = Matrix::Zero(count, 1 + directions.cols());
  for (Index k = 0; k < directions.cols(); ++k) out.col(1 + k).setConstant(directions(input, k));
  return out;
}

TrendFit solve_normal_equations(MatrixView gram, const Operand& moments) {
  if (gram.rows() == 0) return {Matrix(0, moments.cols), Matrix()};
  const Matrix root = inverse_root_of(gram.rows(), [&](MatrixSpan matrix) { matrix = gram; });
  return {matmul(root, matmul(root.transpose(), moments)), root};
}

Vector left_out_variances(const Vector& inverse_diagonal, MatrixView solved_basis) {
  Vector precision = inverse_diagonal;
  for (Index k = 0; k < solved_basis.cols(); ++k) precision -= solved_basis.col(k).cwiseAbs2();
  require((precision.array() > 1e-10 * inverse_diagonal.array()).all(),
          "without one of the observations, the others cannot determine the mean");
  return precision.cwiseInverse();
}

}  // namespace gpfin
