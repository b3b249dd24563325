#include "check.hpp"
#include "gpfin/numerics/cholesky.hpp"
#include "gpfin/numerics/eigenbasis.hpp"
#include "gpfin/numerics/memo.hpp"
#include "gpfin/numerics/pivoted_root.hpp"
#include "gpfin/numerics/quasi_newton.hpp"
#include "gpfin/numerics/selection.hpp"
#include "gpfin/numerics/simd.hpp"

namespace gpfin::test {

static Matrix definite_matrix(Index n) {
  const Matrix root = normal_matrix(n, 5, 1);
  return root * root.transpose() + Matrix::Identity(n, n);
}

TEST(exp_matches_the_standard_library) {
  for (double x = 0.0; x < 345.0; x += 0.00731)
    CHECK(std::abs(simd::exp_negative(x) / std::exp(-x) - 1.0) < 1e-15);
  CHECK(simd::exp_negative(0.0) == 1.0);
  CHECK(simd::exp_negative(1e300) == 0.0 && simd::exp_negative(kInfinity) == 0.0);
}

TEST(log_matches_the_standard_library) {
  for (double x = 1e-20; x < 1e300; x *= 1.013)
    CHECK(std::abs(simd::log_one_plus(x) / std::log1p(x) - 1.0) < 1e-15);
  for (double x = 1e-300; x < 1e300; x *= 1.37)
    CHECK(std::abs(simd::log_of(x) / std::log(x) - 1.0) < 1e-15);
  CHECK(simd::log_one_plus(0.0) == 0.0);
}

TEST(products_take_blocks_and_transposes) {
  const Matrix a = normal_matrix(37, 21, 1), b = normal_matrix(21, 30, 2), whole = a * b;
  CHECK(close(matmul(a, b), whole, 1e-14));
  CHECK(close(matmul(b.transpose(), a.transpose()), whole.transpose(), 1e-14));
  CHECK(close(matmul(a.middleRows(3, 9), b.rightCols(2)), whole.block(3, 28, 9, 2), 1e-14));
  CHECK(close(matmul(a.row(4), b), whole.row(4), 1e-14));
  CHECK(close(matvec(b.transpose(), a.row(4).transpose()), whole.row(4).transpose(), 1e-14));
  CHECK(matmul(a.leftCols(0), b.topRows(0)).isZero(0.0));
  Matrix out = whole;
  add_matmul(out.bottomRows(7), a.bottomRows(7), b, -1.0);
  CHECK(out.bottomRows(7).isZero(1e-13) && out.topRows(30) == whole.topRows(30));
  mirror_lower_triangle(out = lower_products(a.transpose()));
  CHECK(close(out, Matrix(a.transpose()) * a, 1e-14));
  CHECK(rows_of(a, {5, 2})(1, 7) == a(2, 7) && columns_of(a, {5, 2})(7, 0) == a(7, 5));
}

TEST(a_pivoted_root_stops_at_the_rank) {
  for (const Index rank : {1, 31, 32, 33, 70, 90}) {
    const Matrix factor = normal_matrix(90, rank, 4), a = matmul(factor, factor.transpose());
    const PivotedRoot root(a, a.diagonal());
    CHECK(root.factor.cols() == rank && root.left_over < 1e-11);
    CHECK(close(matmul(root.factor, root.factor.transpose()), a, 1e-13));
  }
  CHECK(PivotedRoot(Matrix{{1.0, 2.0}, {2.0, 1.0}}, Vector::Ones(2)).left_over == 3.0);
}

TEST(an_eigenbasis_applies_its_matrix) {
  for (const Index n : {1, 2, 5, 13, 64}) {
    const Matrix a = 1e-9 * definite_matrix(n);  // All but five eigenvalues are equal.
    const Eigenbasis basis(a);
    Vector v = Vector::Zero(basis.values().size()), turned = v, back = v;
    v.head(n) = normal_matrix(n, 1, 6);
    basis.rotate_in(v, turned);
    basis.rotate_out(turned.cwiseProduct(basis.values()), back);
    CHECK(close(1e9 * back.head(n), 1e9 * matvec(a, v.head(n)), 1e-13));
  }
}

TEST(a_memo_drops_what_was_used_longest_ago) {
  struct Value {
    int key;
    std::size_t bytes() const { return 10; }
  };
  for (const auto& [values, bytes] : {std::pair<std::size_t, std::size_t>{2, 1000}, {1000, 15}}) {
    Memo<int, Value> memo(values, bytes);
    int made = 0;
    for (const int key : {1, 1, 2, 3, 3, 1})
      CHECK(memo.get(key, [&] { return ++made, std::make_shared<Value>(Value{key}); })->key == key);
    CHECK(made == 4);
  }
}

TEST(cholesky_solves_whitens_and_inverts_at_every_size) {
  Cholesky cholesky;
  for (const Index n : {1, 2, 3, 4, 5, 8, 11, 12, 13, 21, 24, 37, 130, 1029}) {
    const Matrix a = definite_matrix(n), b = normal_matrix(20, n, 2);
    cholesky.reset(n) = a;
    CHECK(cholesky.factor() == -1);

    Vector v = Vector::Zero(cholesky.padded_size());
    v.head(n) = b.row(0);
    cholesky.solve(v);
    CHECK(close(a * v.head(n), b.row(0).transpose(), 1e-11));

    Matrix rows = Matrix::Zero(20, cholesky.padded_size());
    rows.leftCols(n) = b;
    cholesky.whiten_rows(rows);
    const Matrix inverse = Matrix(cholesky.invert()).selfadjointView<Eigen::Lower>();
    CHECK(close(inverse * a, Matrix::Identity(n, n), 1e-11));
    CHECK(close(rows * rows.transpose(), b * inverse * b.transpose(), 1e-11));
  }
}

TEST(appending_gives_the_determinant_of_a_rank_one_update) {
  const Vector u = normal_matrix(14, 1, 3);
  const Matrix a = Matrix::Identity(14, 14) + u * u.transpose();
  Cholesky cholesky;
  cholesky.reset(1) = a.topLeftCorner(1, 1);
  CHECK(cholesky.factor() == -1);
  for (Index n = 1; n < 14; ++n) {
    CHECK(cholesky.append(a.col(n).head(n), a(n, n)));
    CHECK(close(cholesky.log_determinant(), std::log1p(u.head(n + 1).squaredNorm()), 1e-13));
  }
  CHECK(!cholesky.append(a.col(3), a(3, 3) - 1e-9));
  CHECK(cholesky.size() == 14);
  const Matrix root = cholesky.inverse_root().topLeftCorner(14, 14);
  CHECK(close(root * root.transpose() * a, Matrix::Identity(14, 14), 1e-12));
}

TEST(cholesky_names_the_failing_pivot_and_jitter_is_bounded) {
  Matrix a = Matrix::Identity(9, 9);
  a(6, 2) = 1.0;
  Cholesky cholesky;
  cholesky.reset(9) = a;
  CHECK(cholesky.factor() == 6);
  CHECK(close(cholesky.factor_with_jitter(9, [&](MatrixSpan m) { m = 1e10 * a; }), 1.0, 1e-12));
  a(6, 2) = 2.0;
  CHECK(throws<NumericalError>(
      [&] { cholesky.factor_with_jitter(9, [&](MatrixSpan m) { m = a; }); }));
}

TEST(quasi_newton_minimises_rosenbrock_free_and_bounded) {
  const auto rosenbrock = [](const Vector& x, Vector& gradient) {
    const double valley = x[1] - x[0] * x[0];
    gradient << -400.0 * x[0] * valley - 2.0 * (1.0 - x[0]), 200.0 * valley;
    return 100.0 * valley * valley + (1.0 - x[0]) * (1.0 - x[0]);
  };
  QuasiNewton solver({200, 1e-9, 1e-16, 1.0, 3.0});
  Vector x = Vector{{-1.2, 1.0}}, lower = Vector{{-5.0, -5.0}}, upper = Vector{{5.0, 5.0}};
  CHECK(solver.minimize(rosenbrock, lower, upper, x).converged);
  CHECK(close(x, Vector{{1.0, 1.0}}, 1e-6));
  upper[0] = 0.5;
  x << -1.2, 1.0;
  CHECK(solver.minimize(rosenbrock, lower, upper, x).converged);
  CHECK(x[0] == 0.5 && close(x[1], 0.25, 1e-6));
}

TEST(quasi_newton_backs_away_from_undefined_values) {
  const auto barrier = [](const Vector& x, Vector& gradient) {
    gradient[0] = 10.0 - 1.0 / x[0];
    return 10.0 * x[0] - std::log(x[0]);
  };
  Vector x = Vector::Constant(1, 0.9);
  QuasiNewton().minimize(barrier, Vector::Constant(1, -9.0), Vector::Constant(1, 9.0), x);
  CHECK(close(x[0], 0.1, 1e-5));
}

}  // namespace gpfin::test
