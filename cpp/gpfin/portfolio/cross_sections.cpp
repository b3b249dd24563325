#include "gpfin/portfolio/cross_sections.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {

/// One date's values that are not NaN, in order.
class SortedDate {
 public:
  void sort(VectorView values, const DateStarts& starts, Index date) {
    poll_interrupt();
    const auto at = static_cast<std::size_t>(date);
    cells_.clear();
    for (Index row = starts[at]; row < starts[at + 1]; ++row)
      if (!std::isnan(values[row])) cells_.emplace_back(values[row], row);
    std::sort(cells_.begin(), cells_.end(),
              [](const auto& a, const auto& b) { return a.first < b.first; });
  }

  /// Calls `visit(first, end, rank)` for each run of places that have one value.
  template <class Visit>
  void for_each_tie(const Visit& visit) const {
    for (std::size_t first = 0, end = 0; first < cells_.size(); first = end) {
      while (end < cells_.size() && cells_[end].first == cells_[first].first) ++end;
      visit(first, end, (static_cast<double>(first + end) - size()) / size());
    }
  }

  Index row(std::size_t place) const { return cells_[place].second; }
  double size() const { return static_cast<double>(cells_.size()); }

 private:
  std::vector<std::pair<double, Index>> cells_;
};

}  // namespace

Index count_dates(const DateStarts& starts, Index rows) {
  require(!starts.empty() && starts.front() == 0 && starts.back() == rows &&
              std::is_sorted(starts.begin(), starts.end()),
          "the dates' starts must rise from 0 to the number of rows");
  return static_cast<Index>(starts.size()) - 1;
}

Vector centred_ranks(VectorView values, const DateStarts& starts) {
  const Index dates = count_dates(starts, values.size());
  Vector ranks = Vector::Zero(values.size());
  SortedDate sorted;
  for (Index date = 0; date < dates; ++date) {
    sorted.sort(values, starts, date);
    sorted.for_each_tie([&](std::size_t first, std::size_t end, double rank) {
      for (std::size_t place = first; place < end; ++place) ranks[sorted.row(place)] = rank;
    });
  }
  return ranks;
}

RankScores score_ranks(VectorView forecasts, VectorView returns, VectorView return_ranks,
                       const DateStarts& starts, Index buckets) {
  require(returns.size() == forecasts.size() && return_ranks.size() == forecasts.size(),
          "each forecast needs a return");
  require(buckets > 0, "there must be a bucket");
  const Index dates = count_dates(starts, forecasts.size());
  RankScores scores{Vector(dates), Matrix::Zero(buckets, dates)};
  SortedDate sorted;
  for (Index date = 0; date < dates; ++date) {
    sorted.sort(forecasts, starts, date);
    const double width = sorted.size() / static_cast<double>(buckets);
    double product = 0.0, forecast_squares = 0.0, return_squares = 0.0;
    sorted.for_each_tie([&](std::size_t first, std::size_t end, double rank) {
      double total = 0.0;
      for (std::size_t place = first; place < end; ++place) {
        const Index row = sorted.row(place);
        total += returns[row];
        product += rank * return_ranks[row];
        forecast_squares += rank * rank;
        return_squares += return_ranks[row] * return_ranks[row];
      }
      const double low = static_cast<double>(first) / width;
      const double high = static_cast<double>(end) / width;
      for (auto bucket = static_cast<Index>(low); bucket < buckets; ++bucket) {
        const auto edge = static_cast<double>(bucket);
        if (edge >= high) break;
        const double share = std::min(high, edge + 1.0) - std::max(low, edge);
        scores.bucket_returns(bucket, date) += share * total / static_cast<double>(end - first);
      }
    });
    const double squares = forecast_squares * return_squares;
    scores.correlation[date] = squares > 0.0 ? product / std::sqrt(squares) : kUndefined;
  }
  return scores;
}

}  // namespace gpfin
