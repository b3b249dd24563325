#include "gpfin/numerics/cholesky.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <limits>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/lapack.hpp"

namespace gpfin {
namespace {

// Sizes above which LAPACK, and failing that Eigen's packed products, beat the small routines.
constexpr Index kLapackAbove = 256;
constexpr Index kEigenAbove = 512;

const Lapack* lapack_for(Backend backend, Index n) {
  return backend == Backend::fastest && n > kLapackAbove ? installed_lapack() : nullptr;
}

/// A squared pivot carries a rounding error of about n eps times its diagonal entry.
bool clear_of_rounding(double squared_pivot, double diagonal, Index n) {
  return squared_pivot > static_cast<double>(n) * std::numeric_limits<double>::epsilon() * diagonal;
}

/// rows <- rows L^-T
void eigen_whiten_rows(MatrixView l, MatrixSpan rows) {
  l.transpose().triangularView<Eigen::Upper>().solveInPlace<Eigen::OnTheRight>(rows);
}

void eigen_invert(Matrix& l, Matrix& u) {
  // As in small::invert, by panels that skip the zeros of U = L^-T.
  constexpr Index kPanel = 128;
  const Index n = l.rows();
  u.setIdentity(n, n);
  for (Index i = 0; i < n; i += kPanel) {
    poll_interrupt();
    eigen_whiten_rows(l.bottomRightCorner(n - i, n - i),
                      u.block(i, i, std::min(kPanel, n - i), n - i));
  }
  for (Index i = 0; i < n; i += kPanel) {
    const Index rows = std::min(kPanel, n - i);
    l.block(i, 0, rows, i + rows).noalias() =
        u.block(i, i, rows, n - i) * u.block(0, i, i + rows, n - i).transpose();
  }
}

}  // namespace

MatrixSpan Cholesky::reset(Index n) {
  const Index padded = small::padded(n);
  if (padded != padded_size()) {
    storage_.setZero(padded, padded);
    inverse_diagonal_.resize(padded);
  }
  size_ = n;
  storage_.bottomRows(padded - n).setZero();
  storage_.diagonal().tail(padded - n).setOnes();
  return storage_.topLeftCorner(n, n);
}

Index Cholesky::factor() {
  poll_interrupt();
  original_diagonal_ = storage_.diagonal();
  Index failed = -1;
  const Lapack* lapack = lapack_for(backend_, size_);
  if (lapack == nullptr && size_ <= kEigenAbove) {
    failed = small::factor(storage_, inverse_diagonal_);
  } else {
    if (lapack != nullptr) {
      char lower = 'L';
      int n = static_cast<int>(padded_size()), info = 0;
      lapack->potrf(&lower, &n, storage_.data(), &n, &info);
      failed = info - 1;
    } else {
      // Eigen::LLT does not tell which pivot failed; the routine behind it does.
      failed = Eigen::internal::llt_inplace<double, Eigen::Lower>::blocked(storage_);
    }
    inverse_diagonal_ = storage_.diagonal().cwiseInverse();
  }
  for (Index i = 0; i < (failed < 0 ? size_ : failed); ++i)
    if (!clear_of_rounding(storage_(i, i) * storage_(i, i), original_diagonal_[i], size_)) return i;
  return failed;
}

double Cholesky::factor_with_jitter(Index n, const std::function<void(MatrixSpan)>& fill) {
  for (const double share : {0.0, 1e-10, 1e-8, 1e-6, 1e-4}) {
    MatrixSpan a = reset(n);
    fill(a);
    const double jitter = share * a.diagonal().mean();
    a.diagonal().array() += jitter;
    if (factor() < 0) return jitter;
  }
  throw NumericalError(
      "the covariance matrix is not positive definite, even with 1e-4 of its mean diagonal added; "
      "try a larger noise variance, or kernel parameters nearer the scale of the data");
}

bool Cholesky::append(VectorView column, double diagonal) {
  Vector row = Vector::Zero(padded_size());
  row.head(size_) = column;
  solve_lower(row);
  const double squared_pivot = diagonal - row.squaredNorm();
  if (!clear_of_rounding(squared_pivot, diagonal, size_ + 1)) return false;
  if (size_ == padded_size()) {
    const Index grown = size_ + small::kStep;
    storage_.conservativeResizeLike(Matrix::Identity(grown, grown));
    inverse_diagonal_.conservativeResizeLike(Vector::Ones(grown));
  }
  storage_.row(size_).head(size_) = row.head(size_);
  storage_(size_, size_) = std::sqrt(squared_pivot);
  inverse_diagonal_[size_] = 1.0 / storage_(size_, size_);
  ++size_;
  return true;
}

void Cholesky::solve_lower(VectorSpan v) const {
  small::solve_lower(storage_, inverse_diagonal_, v.data());
}

void Cholesky::solve_upper(VectorSpan v) const {
  small::solve_upper(storage_, inverse_diagonal_, v.data());
}

void Cholesky::solve(VectorSpan v) const {
  solve_lower(v);
  solve_upper(v);
}

void Cholesky::whiten_rows(MatrixSpan rows) const {
  if (const Lapack* lapack = lapack_for(backend_, size_)) {
    char right = 'R', lower = 'L', transposed = 'T', not_unit = 'N';
    int m = static_cast<int>(rows.rows()), n = static_cast<int>(padded_size());
    int stride = static_cast<int>(rows.outerStride());
    double one = 1.0;
    lapack->trsm(&right, &lower, &transposed, &not_unit, &m, &n, &one,
                 const_cast<double*>(storage_.data()), &n, rows.data(), &stride);
  } else if (size_ > kEigenAbove) {
    eigen_whiten_rows(storage_, rows);
  } else {
    small::whiten_rows(storage_, inverse_diagonal_, rows);
  }
}

Matrix Cholesky::inverse_root() const {
  Matrix root = Matrix::Identity(padded_size(), padded_size());
  whiten_rows(root);
  return root;
}

MatrixSpan Cholesky::invert() {
  if (const Lapack* lapack = lapack_for(backend_, size_)) {
    char lower = 'L';
    int n = static_cast<int>(padded_size()), info = 0;
    lapack->potri(&lower, &n, storage_.data(), &n, &info);
    if (info != 0) throw NumericalError("LAPACK could not invert the covariance matrix");
  } else if (size_ > kEigenAbove) {
    eigen_invert(storage_, scratch_);
  } else {
    small::invert(storage_, inverse_diagonal_, scratch_);
  }
  return storage_.topLeftCorner(size_, size_);
}

double Cholesky::log_determinant() const { return -2.0 * inverse_diagonal_.array().log().sum(); }

}  // namespace gpfin
