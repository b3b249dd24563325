#include "gpfin/portfolio/smooth.hpp"

#include <cmath>
#include <optional>

#include "gpfin/numerics/eigenbasis.hpp"
#include "gpfin/numerics/simd.hpp"
#include "gpfin/numerics/tridiagonal.hpp"

namespace gpfin {
namespace {

/// The variance of x(g), and minus half its derivative in g.
struct RiskAt {
  double variance, fall;
};

/// As 1 / vol(g) is concave and nearly linear, Newton's method from below rises to the root without
/// passing it, and from above it lands below. `risk_at` gives nothing if it cannot find x(g).
template <class Function>
void meet_ceiling(const AllocationProblem& problem, double g, Allocation& out, Function risk_at) {
  constexpr int kMaxSteps = 100;
  const double least = problem.risk_aversion;
  out.status = AllocationStatus::not_converged;
  for (out.iterations = 0; out.iterations < kMaxSteps; ++out.iterations) {
    const std::optional<RiskAt> risk = risk_at(g);
    if (!risk) return;
    out.multiplier = g - least;
    out.volatility = std::sqrt(std::max(risk->variance, 0.0));
    const double excess = out.volatility / problem.max_vol - 1.0;
    const double step = excess * (risk->variance / risk->fall);
    if (out.iterations == 0 && g > least && excess < -1e-13) {
      g = g + step > least ? g + step : least;
    } else if (excess <= 1e-13 || step <= 1e-14 * g) {
      // Ending well off the ceiling means that rounding has swamped the variance.
      if (g == least || std::abs(excess) < 1e-6) out.status = AllocationStatus::optimal;
      return;
    } else {
      g += step;
    }
  }
}

void set_pull(const AllocationProblem& problem, Index size, Vector& pull) {
  const Index n = problem.mu.size();
  pull.resize(size);
  pull.head(n) = problem.mu + 2.0 * problem.ridge * problem.previous;
  for (Index i = n; i < size; ++i) pull[i] = 0.0;
}

/// Whether rounding at the scale of the largest variance could hide a breach of the ceiling.
bool is_swamped(const AllocationProblem& problem, double largest, const Vector& weights) {
  return !(1e-10 * largest * weights.squaredNorm() < problem.max_vol * problem.max_vol);
}

class TridiagonalSolver final : public SmoothSolver {
 public:
  explicit TridiagonalSolver(const Matrix& covariance) : reduced_(covariance) {
    Workspace work;
    require(factor_shifted(kSemidefiniteTolerance * covariance.trace() + 1e-300, 1.0, work),
            kNotSemidefinite);
  }

  void solve(const AllocationProblem& problem, Workspace& work, Allocation& out) const override {
    Vector& y = work.rotated;
    y.setZero(reduced_.padded_size());
    set_pull(problem, y.size(), work.pull);
    reduced_.rotate_in(work.pull);
    for (const double start : {out.multiplier, 0.0}) {
      meet_ceiling(problem, problem.risk_aversion + start, out, [&](double g) {
        return factor_shifted(2.0 * problem.ridge, g, work) ? std::optional(substitute(work))
                                                            : std::nullopt;
      });
      if (out.status == AllocationStatus::optimal || start == 0.0) break;
    }
    reduced_.rotate_out(y);
    out.weights = y.head(problem.mu.size());
    if (!y.allFinite()) out.status = AllocationStatus::not_converged;
  }

  std::size_t bytes() const override { return reduced_.bytes(); }

 private:
  /// shift I + scale T = L D L'. False unless that matrix is positive definite.
  bool factor_shifted(double shift, double scale, Workspace& work) const {
    const Vector &diagonal = reduced_.diagonal(), &below = reduced_.below();
    const Index n = diagonal.size();
    work.inverse_pivots.resize(n);
    work.multipliers.resize(n);
    double eliminated = 0.0;
    for (Index i = 0; i < n; ++i) {
      const double pivot = (shift + scale * diagonal[i]) - eliminated, off = scale * below[i];
      if (!(pivot > 0.0)) return false;
      const double inverse = 1.0 / pivot;
      work.inverse_pivots[i] = inverse;
      work.multipliers[i] = off * inverse;
      eliminated = off * off * inverse;
    }
    return true;
  }

  /// Sets y = (shift I + g T)^-1 pull. The fall is (T y)' (shift I + g T)^-1 (T y).
  RiskAt substitute(Workspace& work) const {
    const Vector &diagonal = reduced_.diagonal(), &below = reduced_.below();
    const Vector &inverse = work.inverse_pivots, &multiplier = work.multipliers;
    const Index n = diagonal.size();
    Vector& y = work.rotated;
    double carried = 0.0;
    for (Index i = 0; i < n; ++i) {
      const double forward = work.pull[i] - carried;
      y[i] = forward * inverse[i];
      carried = multiplier[i] * forward;
    }
    carried = y[n - 1];
    for (Index i = n - 2; i >= 0; --i) y[i] = carried = y[i] - multiplier[i] * carried;

    RiskAt risk{0.0, 0.0};
    double from_above = carried = 0.0;
    for (Index i = 0; i < n; ++i) {
      const double product =
          diagonal[i] * y[i] + from_above + (i + 1 < n ? below[i] * y[i + 1] : 0.0);
      const double forward = product - carried;
      risk.variance += product * y[i];
      risk.fall += forward * forward * inverse[i];
      carried = multiplier[i] * forward;
      from_above = below[i] * y[i];
    }
    return risk;
  }

  Tridiagonal reduced_;
};

class SpectralSolver final : public SmoothSolver {
 public:
  explicit SpectralSolver(const Matrix& covariance)
      : basis_(covariance), largest_(basis_.values().maxCoeff()) {}

  void solve(const AllocationProblem& problem, Workspace& work, Allocation& out) const override {
    using namespace simd;
    const Index size = basis_.values().size();
    set_pull(problem, size, work.weights);
    work.pull.resize(size);
    work.rotated.resize(size);
    basis_.rotate_in(work.weights, work.pull);
    const double *values = basis_.values().data(), *pull = work.pull.data();
    double* y = work.rotated.data();
    const Pack shift = broadcast(2.0 * problem.ridge);
    meet_ceiling(problem, problem.risk_aversion + out.multiplier, out, [&](double g) {
      Pack variance = broadcast(0.0), fall = variance;
      for (Index i = 0; i < size; i += kWidth) {
        const Pack value = load(values + i);
        const Pack inverse = simd::div(broadcast(1.0), fma(broadcast(g), value, shift));
        const Pack weight = mul(load(pull + i), inverse), risk = mul(value, weight);
        store(y + i, weight);
        variance = fma(risk, weight, variance);
        fall = fma(mul(risk, risk), inverse, fall);
      }
      return std::optional(RiskAt{simd::sum(variance), simd::sum(fall)});
    });
    basis_.rotate_out(work.rotated, work.weights);
    out.weights = work.weights.head(problem.mu.size());
    const double g = problem.risk_aversion + out.multiplier;
    if (is_swamped(problem, largest_, work.weights) || 1e-15 * g * largest_ > problem.ridge)
      out.status = AllocationStatus::not_converged;
  }

  std::size_t bytes() const override { return basis_.bytes(); }

 private:
  Eigenbasis basis_;
  double largest_;
};

class LowRankSolver final : public SmoothSolver {
 public:
  explicit LowRankSolver(CovarianceRoot root) : root_(std::move(root)) {}

  void solve(const AllocationProblem& problem, Workspace& work, Allocation& out) const override {
    const Index n = root_.assets();
    const Vector shift = Vector::Constant(n, 2.0 * problem.ridge);
    set_pull(problem, n, work.pull);
    Vector exposed(root_.exposures()), risk(n);
    meet_ceiling(problem, problem.risk_aversion + out.multiplier, out, [&](double g) {
      work.system.factor(root_, shift, g, Matrix(n, 0));
      work.system.solve(out.weights = work.pull);
      root_.expose(out.weights, exposed);
      root_.add_unexposed(exposed, 1.0, risk.setZero());
      work.system.solve(work.rotated = risk);
      return std::optional(RiskAt{exposed.squaredNorm(), risk.dot(work.rotated)});
    });
    // Woodbury's identity fails when the diagonal is lost beside the rest, and this shows it.
    const double g = problem.risk_aversion + out.multiplier;
    if (!((shift[0] * out.weights + g * risk - work.pull).norm() <= 1e-10 * work.pull.norm()))
      out.status = AllocationStatus::not_converged;
  }

  std::size_t bytes() const override { return root_.bytes(); }

 private:
  CovarianceRoot root_;
};

}  // namespace

std::unique_ptr<SmoothSolver> tridiagonal_solver(const Matrix& covariance) {
  return std::make_unique<TridiagonalSolver>(covariance);
}

std::unique_ptr<SmoothSolver> spectral_solver(const Matrix& covariance) {
  return std::make_unique<SpectralSolver>(covariance);
}

std::unique_ptr<SmoothSolver> low_rank_solver(CovarianceRoot root) {
  return std::make_unique<LowRankSolver>(std::move(root));
}

}  // namespace gpfin
