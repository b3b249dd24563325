#pragma once

#include <vector>

#include "gpfin/numerics/types.hpp"

/// A panel is stacked: it has a row for each date and asset, and a date's rows lie together.
namespace gpfin {

/// The first row of each date, and then the number of rows.
using DateStarts = std::vector<Index>;

/// Throws unless the starts rise from 0 to `rows`. Returns the number of dates.
Index count_dates(const DateStarts& starts, Index rows);

/// Ranks within each date, spread evenly over (-1, 1). Ties share their mean rank, and NaN gets 0.
Vector centred_ranks(VectorView values, const DateStarts& starts);

struct RankScores {
  /// By date, Spearman's correlation. It is NaN where either side is constant.
  Vector correlation;
  /// By bucket and date, the mean return, from the lowest forecasts up. Tied forecasts are shared
  /// out among the buckets that they span.
  Matrix bucket_returns;
};

/// `return_ranks` are the `centred_ranks` of the returns. No value may be NaN.
RankScores score_ranks(VectorView forecasts, VectorView returns, VectorView return_ranks,
                       const DateStarts& starts, Index buckets);

}  // namespace gpfin
