#include "gpfin/acquisition/domain.hpp"

#include <cmath>
#include <utility>

namespace gpfin {

Index Axis::level_at(double position) const {
  const auto count = static_cast<double>(levels);
  const double edge = log_from - 0.5;
  const double level =
      log_from > 0.0 ? edge * std::expm1(position * std::log1p(count / edge)) : position * count;
  return std::clamp<Index>(static_cast<Index>(level), 0, levels - 1);
}

double Axis::position_of(Index level) const {
  const double middle = static_cast<double>(level) + 0.5, count = static_cast<double>(levels);
  const double edge = log_from - 0.5;
  return log_from > 0.0 ? std::log1p(middle / edge) / std::log1p(count / edge) : middle / count;
}

SearchDomain::SearchDomain(std::vector<Axis> axes, Matrix spread, Predicate allowed)
    : axes_(std::move(axes)), spread_(std::move(spread)), allowed_(std::move(allowed)) {
  require(!axes_.empty() && static_cast<Index>(axes_.size()) == spread_.cols(),
          "the spread points need a column for each axis");
  require((spread_.array() >= 0.0 && spread_.array() < 1.0).all(),
          "the spread points must lie in the unit cube");
  for (const Axis& axis : axes_) {
    require(axis.levels >= (axis.categorical ? 1 : 0), "an axis has too few levels");
    require(axis.log_from == 0.0 || (axis.log_from >= 1.0 && std::isfinite(axis.log_from)),
            "a logarithmic axis must start at 1 or above");
    width_ += axis.width();
  }
}

Matrix SearchDomain::candidates(const Vector& centre, const Vector& scales, Index near,
                                Random& random) const {
  // Radii from half a length scale down to a hundredth of one.
  const double shrink = std::pow(0.015, 1.0 / static_cast<double>(near));
  Matrix points = Matrix::Zero(near + spread_.rows(), width_);
  Vector positions(points.rows());
  Index column = 0;
  const double* spread = spread_.data();
  for (const Axis& axis : axes_) {
    const double shift = random.uniform();
    for (Index i = near; i < points.rows(); ++i) {
      const double shifted = *spread++ + shift;
      positions[i] = shifted < 1.0 ? shifted : shifted - 1.0;
    }
    double radius = 0.5;
    if (axis.categorical) {
      Index own;
      centre.segment(column, axis.levels).maxCoeff(&own);
      for (Index i = 0; i < near; ++i, radius *= shrink)
        positions[i] = random.uniform() < radius ? random.uniform() : axis.position_of(own);
      for (Index i = 0; i < points.rows(); ++i)
        points(i, column + axis.level_at(positions[i])) = 1.0;
    } else {
      for (Index i = 0; i < near; ++i, radius *= shrink)
        positions[i] =
            std::clamp(centre[column] + radius * scales[column] * random.normal(), 0.0, 1.0);
      if (axis.levels > 0)
        for (double& position : positions) position = axis.position_of(axis.level_at(position));
      points.col(column) = positions;
    }
    column += axis.width();
  }
  return points;
}

}  // namespace gpfin
