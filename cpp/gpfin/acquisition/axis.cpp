#include "gpfin/acquisition/axis.hpp"

#include <cmath>

namespace gpfin {

void Axis::check() const {
  require(std::isfinite(high - low) && (low < high || (discrete() && low == high)),
          "an axis needs finite ends, the lower one first");
  require(step == 0.0 || (step >= 1.0 && std::max({-low, high, step}) <= 0x1p53),
          "a discrete axis has whole codes of at most 2^53");
  require(!log || (discrete() ? low >= 1.0 && step == 1.0 : low > 0.0),
          "a logarithmic axis must be positive, and have no larger step than 1");
  require(!categorical || (low == 0.0 && step == 1.0 && !log), "choices are counted from 0");
}

Index Axis::level_at(double position) const {
  const Index count = levels();
  const double edge = low - 0.5, size = static_cast<double>(count);
  position = std::clamp(position, 0.0, 1.0);
  const double level =
      log ? edge * std::expm1(position * std::log1p(size / edge)) : position * size;
  return std::min(static_cast<Index>(level), count - 1);
}

double Axis::position_of_level(Index level) const { return position_of(code_of_level(level)); }

void Axis::snap(VectorSpan positions) const {
  const auto count = static_cast<double>(levels());
  if (log)
    for (double& position : positions) position = position_of_level(level_at(position));
  else
    for (double& position : positions)
      position = (std::min(std::floor(position * count), count - 1.0) + 0.5) / count;
}

double Axis::code_of_level(Index level) const {
  return static_cast<double>(static_cast<Index>(low) + static_cast<Index>(step) * level);
}

double Axis::code_at(double position) const {
  if (discrete()) return code_of_level(level_at(position));
  if (position >= 1.0) return high;
  position = std::max(position, 0.0);
  if (log) return std::min(low * std::pow(high / low, position), high);
  // Were the product fused with the sum, a seed's random points would differ between builds.
  const volatile double offset = position * (high - low);
  return std::min(low + offset, high);
}

double Axis::position_of(double code) const {
  if (!discrete())
    return log ? std::log(code / low) / std::log(high / low) : (code - low) / (high - low);
  const double middle = (code - low) / step + 0.5, size = (high - low) / step + 1.0;
  const double edge = low - 0.5;
  return log ? std::log1p(middle / edge) / std::log1p(size / edge) : middle / size;
}

double Axis::slope(double code) const {
  return log ? code * std::log((high + 0.5 * step) / (low - 0.5 * step)) : high - low + step;
}

bool Axis::has(double code) const {
  if (!(code >= low && code <= high)) return false;
  return !discrete() ||
         (code == std::floor(code) &&
          (static_cast<Index>(code) - static_cast<Index>(low)) % static_cast<Index>(step) == 0);
}

}  // namespace gpfin
