#include "gpfin/portfolio/simulator.hpp"

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/portfolio/performance.hpp"

namespace gpfin {
namespace {

/// How many decisions there are from `first` up to `last_row`.
Index count_decisions(const Market& market, Index first, Index last_row) {
  require(first >= 0 && first < market.decisions() && last_row >= market.row_of(first) &&
              last_row < market.rows(),
          "a run must start on a decision, and end between that and the last row");
  Index end = first;
  while (end < market.decisions() && market.row_of(end) <= last_row) ++end;
  return end - first;
}

}  // namespace

Simulator::Simulator(std::shared_ptr<const Market> market, TradingRules rules,
                     IndexVector window_starts)
    : market_(std::move(market)),
      rules_(std::move(rules)),
      window_starts_(std::move(window_starts)) {
  market_->check();
  rules_.check(*market_);
}

void Simulator::check(const TrialSpan& span) const {
  require(span.first >= 0 && span.first <= span.last && span.last < market_->decisions(),
          "no such run of decisions");
}

Vector Simulator::trial(Policy& policy, const TrialSpan& span) const {
  check(span);
  TradingRecord record =
      Simulation(*this, policy, span.first, market_->row_of(span.last), false).finish();
  for (const Unsolved& fault : policy.unsolved)
    if (fault.allocation.status == AllocationStatus::unbounded ||
        fault.allocation.status == AllocationStatus::not_converged)
      return {};
  return std::move(record.equity);
}

double Simulator::score(const Vector& equity, const TrialSpan& span,
                        TrialObjective objective) const {
  check(span);
  const Index first_row = market_->row_of(span.first), rows = equity.size();
  require(equity.allFinite() && first_row + rows <= market_->rows(),
          "an equity curve must be finite, and lie within the prices");
  if (rows == 0) return kUndefined;
  if (objective == TrialObjective::total_return) return equity[rows - 1] - 1.0;
  if (equity[rows - 1] == 0.0) return kUndefined;
  const auto cash = market_->cash_returns.segment(first_row + 1, rows - 1);
  if (objective == TrialObjective::sharpe)
    return measure_performance(equity, cash, span.periods_per_year).sharpe;
  return worst_sharpe(equity, cash, first_row, window_starts_, span.periods_per_year);
}

Vector Simulator::window_scores(Policy& policy, const std::vector<TrialSpan>& spans,
                                TrialObjective objective) const {
  Vector scores(static_cast<Index>(spans.size())), equity;
  const TrialSpan* longest = nullptr;
  for (std::size_t at = spans.size(); at-- > 0;) {
    const TrialSpan& span = spans[at];
    check(span);
    if (!longest || span.first != longest->first || span.last > longest->last) {
      longest = &span;
      equity = trial(policy, span);
    }
    const Index rows = market_->row_of(span.last) - market_->row_of(span.first) + 1;
    scores[static_cast<Index>(at)] =
        score(equity.head(std::min(rows, equity.size())), span, objective);
  }
  return scores;
}

Simulation::Simulation(const Simulator& simulator, Policy& policy, Index first, Index last_row,
                       bool detailed)
    : market_(simulator.market()),
      policy_(policy),
      first_(first),
      targets_(Matrix::Zero(market_.assets(), count_decisions(market_, first, last_row))),
      portfolio_(market_, simulator.rules(), first, last_row, detailed) {}

void Simulation::decide_until(Index last) {
  poll_interrupt();
  for (; !stopped_ && decided_ < targets_.cols() && first_ + decided_ <= last; ++decided_) {
    stopped_ = true;  // It stays so on ruin, or if the policy throws.
    const Index decision = first_ + decided_;
    portfolio_.advance(market_.row_of(decision), targets_);
    if (portfolio_.row() < market_.row_of(decision)) return;
    portfolio_.weights(held_);
    // Before the first decision nothing is held, so that is the last target too.
    policy_.decide(decision,
                   decided_ == 0 ? VectorView(held_) : VectorView(targets_.col(decided_ - 1)),
                   held_, targets_.col(decided_));
    require(targets_.col(decided_).allFinite(), "a target must be finite");
    stopped_ = false;
  }
}

TradingRecord Simulation::finish() {
  require(!finished_, "the run has finished already");
  decide_until(market_.decisions());
  finished_ = true;
  targets_.conservativeResize(Eigen::NoChange, decided_);
  TradingRecord record = portfolio_.finish(targets_);
  record.traded.conservativeResize(decided_);
  Vector& unfilled = record.execution.unfilled;
  unfilled.conservativeResize(std::min(decided_, unfilled.size()));
  return record;
}

}  // namespace gpfin
