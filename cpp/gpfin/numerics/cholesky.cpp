#include "gpfin/numerics/cholesky.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <cstdint>
#include <limits>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/large_triangular.hpp"
#include "gpfin/numerics/threads.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

// Sizes above which LAPACK, and failing that Eigen's packed products, beat the small routines.
constexpr Index kLapackAbove = 256;
constexpr Index kEigenAbove = 1024;

const Lapack* lapack_for(Backend backend) {
  return backend == Backend::fastest ? installed_lapack() : nullptr;
}

/// Small pages would each cost a fault, and then miss the TLB in a walk along a row.
void prefer_huge_pages([[maybe_unused]] Matrix& matrix) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t kPage = 1 << 21;
  const auto begin = (reinterpret_cast<std::uintptr_t>(matrix.data()) + kPage - 1) / kPage * kPage;
  const auto end = reinterpret_cast<std::uintptr_t>(matrix.data() + matrix.size()) / kPage * kPage;
  if (begin < end) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_HUGEPAGE);
#endif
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
    set_matmul(l.block(i, 0, rows, i + rows), u.block(i, i, rows, n - i),
               u.block(0, i, i + rows, n - i).transpose());
  }
}

}  // namespace

bool Cholesky::is_small() const {
  return size_ <= (backend_ == Backend::fastest ? kLapackAbove : kEigenAbove);
}

MatrixSpan Cholesky::reset(Index n) {
  const Index padded = small::padded(n);
  if (padded != padded_size()) {
    storage_.resize(padded, padded);
    prefer_huge_pages(storage_);
    storage_.setZero();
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
  if (is_small()) {
    failed = small::factor(storage_, panels_, inverse_diagonal_);
  } else {
    // Eigen::LLT does not tell which pivot failed; the routine behind it does.
    if (const Lapack* lapack = lapack_for(backend_)) {
      const BlasThreadLimit limit;
      failed = large::factor(*lapack, storage_);
    } else {
      failed = Eigen::internal::llt_inplace<double, Eigen::Lower>::blocked(storage_);
    }
    inverse_diagonal_ = storage_.diagonal().cwiseInverse();
  }
  for (Index i = 0; i < (failed < 0 ? size_ : failed); ++i)
    if (!clear_of_rounding(storage_(i, i) * storage_(i, i), original_diagonal_[i], size_)) return i;
  return failed;
}

double raise_jitter(double diagonal, const std::function<bool(double)>& attempt) {
  for (const double share : {1e-10, 1e-8, 1e-6, 1e-4})
    if (attempt(share * diagonal)) return share * diagonal;
  throw NumericalError(
      "the covariance matrix is not positive definite, even with 1e-4 of its mean diagonal added; "
      "try a larger noise variance, or kernel parameters nearer the scale of the data");
}

double Cholesky::factor_with_jitter(Index n, const std::function<void(MatrixSpan)>& fill) {
  double diagonal = 0.0;
  const auto attempt = [&](double jitter) {
    MatrixSpan a = reset(n);
    fill(a);
    diagonal = a.diagonal().mean();
    a.diagonal().array() += jitter;
    return factor() < 0;
  };
  return attempt(0.0) ? 0.0 : raise_jitter(diagonal, attempt);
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
  if (is_small()) small::copy_to_panels(storage_, size_ - 1, panels_);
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
  if (is_small()) {
    small::whiten_rows(panels_, inverse_diagonal_, rows);
  } else if (const Lapack* lapack = lapack_for(backend_)) {
    const BlasThreadLimit limit;
    large::whiten_rows(*lapack, storage_, rows);
  } else {
    eigen_whiten_rows(storage_, rows);
  }
}

Matrix Cholesky::inverse_root() const {
  Matrix root = Matrix::Identity(padded_size(), padded_size());
  whiten_rows(root);
  return root;
}

MatrixSpan Cholesky::invert() {
  if (is_small()) {
    small::invert(panels_, inverse_diagonal_, storage_);
  } else if (const Lapack* lapack = lapack_for(backend_)) {
    const BlasThreadLimit limit;
    large::invert(*lapack, storage_);
  } else {
    eigen_invert(storage_, scratch_);
  }
  return storage_.topLeftCorner(size_, size_);
}

double Cholesky::log_determinant() const { return -2.0 * inverse_diagonal_.array().log().sum(); }

Matrix inverse_root_of(Index n, const std::function<void(MatrixSpan)>& fill) {
  Cholesky factor;
  factor.factor_with_jitter(n, fill);
  return factor.inverse_root().topLeftCorner(n, n);
}

}  // namespace gpfin
