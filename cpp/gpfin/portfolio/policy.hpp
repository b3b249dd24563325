#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "gpfin/portfolio/allocation.hpp"

namespace gpfin {

/// A decision whose allocation had no optimum.
struct Unsolved {
  Index decision;
  Allocation allocation;  ///< It keeps no weights. An asset as its culprit is one of the market's.
  double max_vol, max_tracking_error;  ///< As they were in force.
};

/// A strategy with its parameters set, for one run. It is asked for each decision in turn.
class Policy {
 public:
  virtual ~Policy() = default;

  /// Sets `target`, which starts at zero. `previous` is the last target, and `held` the weights as
  /// they have drifted by the decision's row. All three have an entry for each asset.
  virtual void decide(Index decision, VectorView previous, VectorView held, VectorSpan target) = 0;

  std::vector<Unsolved> unsolved;
};

/// A strategy whose parameters are the codes of a point in a search space.
class PolicyFamily {
 public:
  virtual ~PolicyFamily() = default;
  virtual std::unique_ptr<Policy> at(const Vector& point) const = 0;
};

/// Asks a function of the decision, the last target and the drifted weights.
class FunctionPolicy : public Policy {
 public:
  using Function = std::function<Vector(Index, Vector, Vector)>;
  explicit FunctionPolicy(Function function) : function_(std::move(function)) {}

  void decide(Index decision, VectorView previous, VectorView held, VectorSpan target) override {
    const Vector answer = function_(decision, previous, held);
    require(answer.size() == target.size(), "a target needs a weight for each asset");
    target = answer;
  }

 private:
  Function function_;
};

/// Targets that are known beforehand, a column for each of the market's decisions.
class TablePolicy : public Policy {
 public:
  explicit TablePolicy(Matrix targets) : targets_(std::move(targets)) {
    require(targets_.allFinite(), "the targets must be finite");
  }

  void decide(Index decision, VectorView, VectorView, VectorSpan target) override {
    require(decision >= 0 && decision < targets_.cols() && targets_.rows() == target.size(),
            "the targets need a row per asset and a column per decision");
    target = targets_.col(decision);
  }

 private:
  Matrix targets_;
};

}  // namespace gpfin
