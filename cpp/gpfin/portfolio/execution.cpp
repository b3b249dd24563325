#include "gpfin/portfolio/execution.hpp"

#include <numeric>

namespace gpfin {

double weighted_median(std::vector<std::pair<double, double>>& pairs) {
  if (pairs.empty()) return kUndefined;
  const auto weight_of = [](auto from, auto to) {
    return std::accumulate(from, to, 0.0,
                           [](double sum, const auto& pair) { return sum + pair.second; });
  };
  auto low = pairs.begin(), high = pairs.end();
  double wanted = 0.5 * weight_of(low, high);
  while (high - low > 1) {
    const auto middle = low + (high - low) / 2;
    std::nth_element(low, middle, high);
    const double below = weight_of(low, middle);
    if (below >= wanted) {
      high = middle;
    } else {
      wanted -= below;
      low = middle;
    }
  }
  return low->first;
}

}  // namespace gpfin
