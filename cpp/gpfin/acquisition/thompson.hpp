#pragma once

#include "gpfin/acquisition/support.hpp"

namespace gpfin {

/// Minus one draw of the function. It is an exact joint draw at the support's points, and between
/// them the mean given that draw.
class ThompsonSample final : public Acquisition {
 public:
  ThompsonSample(const Support& support, std::uint64_t seed);

  void score(MatrixView points, Vector& scores) override;
  bool differentiable() const override { return true; }
  double score_with_gradient(const Vector& point, Vector& gradient) override;
  bool logarithmic() const override { return false; }
  Matrix hints() const override { return hints_; }

 private:
  /// The score is k(x, centres) weights.
  Matrix centres_, hints_, cross_;
  Vector weights_;
};

}  // namespace gpfin
