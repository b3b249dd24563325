#include "gpfin/numerics/tridiagonal.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/simd.hpp"
#include "gpfin/numerics/small_triangular.hpp"

namespace gpfin {
namespace {

constexpr Index kGroup = small::kStep;

/// Where the group of reflector k begins, among those of n rows.
constexpr Index group_start(Index k, Index n) { return k * (2 * n - k + kGroup) / 2; }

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
    const Pack u_j[2] = {broadcast(u[j]), broadcast(u[j + 1])};
    Pack mirrored[2] = {broadcast(0.0), broadcast(0.0)};
    const auto pass = [&](Index from, Index to, bool has_mirror_image) {
      for (Index i = from; i < to; i += kWidth) {
        const Pack vi = load(v + i), wi = load(w + i), ui = load(u + i);
        Pack total = load(product + i);
        for (int c = 0; c < 2; ++c) {
          const Pack entry = fma(vi, minus_w[c], fma(wi, minus_v[c], load(columns[c] + i)));
          store(columns[c] + i, entry);
          total = fma(entry, u_j[c], total);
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

Tridiagonal::Tridiagonal(const Matrix& matrix) : padded_size_(small::padded(matrix.rows())) {
  const Index n = matrix.rows(), padded = padded_size_;
  Matrix a = Matrix::Zero(padded, padded);
  a.topLeftCorner(n, n) = matrix;
  Matrix reflectors = Matrix::Zero(padded, padded);
  diagonal_.resize(n);
  below_.setZero(n);

  // Reflecting by u is a -= u w' + w u'. That is put off until the pass that the next step needs.
  Vector w = Vector::Zero(padded), next_w(padded);
  for (Index k = 0; k < n; ++k) {
    if (k % 64 == 63) poll_interrupt();
    const double* v = &reflectors(0, k == 0 ? n - 1 : k - 1);  // The last column stays zero.
    double* u = &reflectors(0, k);
    diagonal_[k] = a(k, k) - 2.0 * v[k] * w[k];
    if (k + 1 == n) break;
    for (Index i = k + 1; i < n; ++i) u[i] = a(i, k) - v[i] * w[k] - w[i] * v[k];

    const double head = u[k + 1], tail = reflectors.col(k).tail(padded - k - 2).squaredNorm();
    const bool reduced = tail < 1e-290;
    below_[k] = reduced ? head : -std::copysign(std::sqrt(head * head + tail), head);
    u[k + 1] -= below_[k];
    const double scale = reduced ? 0.0 : 1.0 / std::sqrt(-below_[k] * u[k + 1]);  // u'u = 2
    for (Index i = k + 1; i < n; ++i) u[i] *= scale;

    next_w.setZero();
    update_and_multiply(a, block_start(k + 1), v, w.data(), u, next_w.data());
    next_w.head(k + 1).setZero();
    w = next_w - 0.5 * next_w.dot(reflectors.col(k)) * reflectors.col(k);
  }
  keep(reflectors);
}

void Tridiagonal::keep(const Matrix& all) {
  const Index n = padded_size_;
  reflectors_.resize(group_start(n, n));
  overlaps_.resize(kGroup * kGroup, n / kGroup);
  double* next = reflectors_.data();
  for (Index k = 0; k < n; k += kGroup) {
    for (Index i = k; i < n; i += simd::kWidth)
      for (Index c = 0; c < kGroup; ++c, next += simd::kWidth)
        simd::store(next, simd::load(&all(i, k + c)));
    for (Index c = 0; c < kGroup; ++c)
      for (Index other = 0; other < c; ++other)
        overlaps_(c * kGroup + other, k / kGroup) = overlaps_(other * kGroup + c, k / kGroup) =
            simd::dot(&all(k, k + c), &all(k, k + other), n - k);
  }
}

template <bool In>
void Tridiagonal::rotate(double* x) const {
  using namespace simd;
  const Index n = padded_size_;
  for (Index done = 0; done < n; done += kGroup) {
    const Index k = In ? done : n - kGroup - done;
    const double* const group = reflectors_.data() + group_start(k, n);
    Pack products[kGroup];
    for (Pack& pack : products) pack = broadcast(0.0);
    const double* u = group;
    for (Index i = k; i < n; i += kWidth)
      for (Index c = 0; c < kGroup; ++c, u += kWidth)
        products[c] = fma(load(u), load(x + i), products[c]);

    // Each reflection sees x as the earlier ones of its group have left it.
    const double* overlap = &overlaps_(0, k / kGroup);
    double amounts[kGroup];
    for (Index c = 0; c < kGroup; ++c) amounts[c] = -simd::sum(products[c]);
    for (Index earlier = 0; earlier < kGroup; ++earlier)
      for (Index later = earlier + 1; later < kGroup; ++later) {
        const Index c = In ? earlier : kGroup - 1 - earlier,
                    other = In ? later : kGroup - 1 - later;
        amounts[other] -= overlap[c * kGroup + other] * amounts[c];
      }

    u = group;
    const double* coming =
        In ? group + kGroup * (n - k) : group - kGroup * (n - k + kGroup) * (k > 0);
    for (Index i = k; i < n; i += kWidth, coming += kGroup * kWidth) {
      // The next group is fetched from memory while this one is used for the second time.
      if (done + kGroup < n) prefetch(coming), prefetch(coming + 8);
      Pack entries = load(x + i);
      for (Index c = 0; c < kGroup; ++c, u += kWidth)
        entries = fma(broadcast(amounts[c]), load(u), entries);
      store(x + i, entries);
    }
  }
}

void Tridiagonal::rotate_in(Vector& v) const { rotate<true>(v.data()); }
void Tridiagonal::rotate_out(Vector& v) const { rotate<false>(v.data()); }

}  // namespace gpfin
