#include "gpfin/acquisition/feasibility.hpp"

#include <utility>

#include "gpfin/acquisition/improvement.hpp"

namespace gpfin {

FeasibilityWeighted::FeasibilityWeighted(const Posterior& posterior, Acquisition* base, double best,
                                         std::vector<Acquisition*> constraints)
    : Acquisition(posterior), base_(base), best_(best), constraints_(std::move(constraints)) {
  const auto same_inputs = [&](const Acquisition* part) {
    return part != nullptr && part->posterior().model().x.cols() == posterior.model().x.cols();
  };
  require(std::isfinite(best) && (base == nullptr || same_inputs(base)) &&
              std::all_of(constraints_.begin(), constraints_.end(), same_inputs),
          "the objective and the constraints must have the same inputs");
}

MomentScore FeasibilityWeighted::log_gain(double score) const {
  // A slight blur keeps a slope where nothing is hoped for. The values have a variance near 1.
  constexpr double kBlur = 1e-6;
  if (base_->logarithmic()) return {score, -1.0, 0.0};
  return log_expected_improvement(-score, kBlur, best_);
}

void FeasibilityWeighted::score(MatrixView points, Vector& scores) {
  scores.setZero(points.rows());
  if (base_ != nullptr) {
    base_->score(points, scores);
    for (double& each : scores) each = log_gain(each).value;
  }
  for (Acquisition* constraint : constraints_) {
    constraint->score(points, part_);
    scores += part_;
  }
}

double FeasibilityWeighted::score_with_gradient(const Vector& point, Vector& gradient) {
  double total = 0.0;
  gradient.setZero(point.size());
  if (base_ != nullptr) {
    const MomentScore gain = log_gain(base_->score_with_gradient(point, gradient));
    total = gain.value;
    gradient *= -gain.by_mean;
  }
  for (Acquisition* constraint : constraints_) {
    total += constraint->score_with_gradient(point, part_);
    gradient += part_;
  }
  return total;
}

}  // namespace gpfin
