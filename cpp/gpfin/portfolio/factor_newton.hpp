#pragma once

#include "gpfin/portfolio/asset_terms.hpp"
#include "gpfin/portfolio/price_step.hpp"
#include "gpfin/portfolio/scales.hpp"

namespace gpfin {

/// Solves a problem whose covariance is S = F F' + diag(specific), by Newton's method on its dual.
///
/// Given a price for each factor and each limit, every asset is a problem of its own: that of the
/// `AssetTerms`. The dual is concave in those few prices, and a step costs n k^2 for k of them.
/// Where the problem has too little curvature, a proximal term holds the weights near a centre,
/// which follows them.
class FactorNewton {
 public:
  /// `warm_start`, the answer to a nearby problem, may be null.
  FactorNewton(const AllocationProblem& problem, const CovarianceRoot& risk,
               const Allocation* warm_start);

  /// The status is `not_converged` also if the problem has no solution.
  Allocation run(const SolverSettings& settings);

 private:
  /// The assets' answers to some prices.
  struct Response {
    Vector weights, slopes, give;
    double leverage = 0.0, turnover = 0.0;
  };
  /// At a point along the step: the dual's slope, and a floor under what it has gained.
  struct Probe {
    double slope, gain;
  };

  void set_limits();
  void start(const Allocation* warm_start);
  double least_curvature(double aversion) const;
  void recentre(double share);
  void set_pull(const Vector& prices, Vector& pull) const;
  void respond(double length, Response& out);
  void measure();
  Matrix response_of(const Positions& priced);
  double choose_step(bool as_before);
  double slope_along_step() const;
  Probe probe(double length, double first_slope);
  double search_line(double first_slope);
  Allocation answer(int iterations, bool converged);

  /// The price that both limits on risk add to the risk aversion.
  double on_risk(const Vector& prices) const { return prices[ceiling_] + prices[tracking_]; }

  const AllocationProblem& problem_;
  const CovarianceRoot& risk_;
  AssetTerms terms_;
  Vector benchmark_, benchmark_risk_;  ///< b and S b, or zeros.
  Vector specific_, fixed_pull_;
  Scales scales_;
  double least_specific_, most_volatility_;

  /// The prices are those of the factors, the groups, and then these four.
  Index factors_, leverage_, turnover_, ceiling_, tracking_;
  PricedLimits limits_;
  Vector sizes_;  ///< For each limit, what its value is measured against.

  /// The proximal terms are damping |x - centre|^2 / 2, and likewise on the factors' exposures.
  double share_ = 0.0, damping_ = 0.0, factor_damping_ = 0.0;
  Vector centre_, factor_centre_;
  /// Whether the prices of risk give the curvature, so that no damping is needed while they last.
  bool leans_on_risk_ = false;

  Response now_, next_;
  Vector pull_, active_;        ///< On each weight; and x - b.
  Vector exposures_, implied_;  ///< F'(x - b), and what the factors' prices imply that it is.
  double variance_ = 0.0, active_variance_ = 0.0;
  double primal_error_ = 0.0, factor_error_ = 0.0, proximal_error_ = 0.0;

  double caution_ = 1.0;  ///< It shortens the steps where few assets respond.
  PriceStep price_step_;
  Vector step_, pull_step_, aims_;
  Positions priced_;  ///< The prices that the last step could move, and their `response_of`.
  Matrix response_, tile_;
};

}  // namespace gpfin
