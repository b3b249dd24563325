#include "gpfin/numerics/tridiagonal.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/simd.hpp"
#include "gpfin/numerics/small_triangular.hpp"

namespace gpfin {
namespace {

constexpr Index block_start(Index i) { return i / small::kStep * small::kStep; }

/// a -= v w' + w v', then product += a u, from row and column `first` on. Only the blocks on and
/// below the diagonal are kept, and those on it are kept whole.
void update_and_multiply(Matrix& a, Index first, const double* v, const double* w, const double* u,
                         double* product) {
  using namespace simd;
  const Index n = a.rows();
  for (Index j = first; j < n; j += 2) {
    double* const columns[2] = {&a(0, j), &a(0, j + 1)};
    const Pack minus_v[2] = {broadcast(-v[j]), broadcast(-v[j + 1])};
    const Pack minus_w[2] = {broadcast(-w[j]), broadcast(-w[j + 1])};
    const Pack own_u[2] = {broadcast(u[j]), broadcast(u[j + 1])};
    Pack mirrored[2] = {broadcast(0.0), broadcast(0.0)};
    const auto pass = [&](Index from, Index to, bool has_mirror_image) {
      for (Index i = from; i < to; i += kWidth) {
        const Pack vi = load(v + i), wi = load(w + i), ui = load(u + i);
        Pack total = load(product + i);
        for (int c = 0; c < 2; ++c) {
          const Pack entry = fma(vi, minus_w[c], fma(wi, minus_v[c], load(columns[c] + i)));
          store(columns[c] + i, entry);
          total = fma(entry, own_u[c], total);
          if (has_mirror_image) mirrored[c] = fma(entry, ui, mirrored[c]);
        }
        store(product + i, total);
      }
    };
    pass(block_start(j), block_start(j) + small::kStep, false);
    pass(block_start(j) + small::kStep, n, true);
    for (int c = 0; c < 2; ++c) product[j + c] += simd::sum(mirrored[c]);
  }
}

}  // namespace

Tridiagonal::Tridiagonal(const Matrix& matrix) {
  const Index n = matrix.rows(), padded = small::padded(n);
  Matrix a = Matrix::Zero(padded, padded);
  a.topLeftCorner(n, n) = matrix;
  reflectors_.setZero(padded, n);
  diagonal_.resize(n);
  below_.setZero(n);

  // Reflecting by u is a -= u w' + w u'. That is put off until the pass that the next step needs.
  Vector w = Vector::Zero(padded), next_w(padded);
  for (Index k = 0; k < n; ++k) {
    if (k % 64 == 63) poll_interrupt();
    const double* v = &reflectors_(0, k == 0 ? n - 1 : k - 1);  // The last column stays zero.
    double* u = &reflectors_(0, k);
    diagonal_[k] = a(k, k) - 2.0 * v[k] * w[k];
    if (k + 1 == n) break;
    for (Index i = k + 1; i < n; ++i) u[i] = a(i, k) - v[i] * w[k] - w[i] * v[k];

    const double head = u[k + 1], tail = reflectors_.col(k).tail(padded - k - 2).squaredNorm();
    const bool reduced = tail < 1e-290;
    below_[k] = reduced ? head : -std::copysign(std::sqrt(head * head + tail), head);
    u[k + 1] -= below_[k];
    const double scale = reduced ? 0.0 : 1.0 / std::sqrt(-below_[k] * u[k + 1]);  // u'u = 2
    for (Index i = k + 1; i < n; ++i) u[i] *= scale;

    next_w.setZero();
    update_and_multiply(a, block_start(k + 1), v, w.data(), u, next_w.data());
    next_w.head(k + 1).setZero();
    w = next_w - 0.5 * next_w.dot(reflectors_.col(k)) * reflectors_.col(k);
  }
}

void Tridiagonal::reflect(Index k, Vector& v) const {
  using namespace simd;
  const double* u = &reflectors_(0, k);
  double* x = v.data();
  const Index first = block_start(k + 1), n = padded_size();
  Pack products = broadcast(0.0);
  for (Index i = first; i < n; i += kWidth) products = fma(load(u + i), load(x + i), products);
  const Pack amount = broadcast(-simd::sum(products));
  for (Index i = first; i < n; i += kWidth) store(x + i, fma(amount, load(u + i), load(x + i)));
}

void Tridiagonal::rotate_in(Vector& v) const {
  for (Index k = 0; k + 2 < diagonal_.size(); ++k) reflect(k, v);
}

void Tridiagonal::rotate_out(Vector& v) const {
  for (Index k = diagonal_.size() - 3; k >= 0; --k) reflect(k, v);
}

}  // namespace gpfin
