#pragma once

#include <optional>

#include "gpfin/portfolio/allocation.hpp"

namespace gpfin {

/// The answer to a problem that has no solution.
Allocation refusal(AllocationStatus status, Index assets, Index culprit = -1, double nearest = 0.0);

/// Makes `max_trade` part of the bounds. A weight that cannot reach its bounds is fixed as near
/// them as it can come, and the first such asset is returned; or else -1.
Index fold_max_trade(Limits& limits, const Vector& previous);

/// The conflicts that sums of the bounds reveal. This and the next take no `max_trade`.
std::optional<Allocation> find_plain_conflict(const Limits& limits, const Vector& previous);

/// For limits with no plain conflict: whether it can be proved that no weights meet them.
bool proves_conflict(const Limits& limits, const Vector& previous);

/// For limits that conflict: the `LimitNumber` of some that do, and from which none can be spared.
std::vector<Index> conflicting_limits(Limits limits, const Vector& previous);

}  // namespace gpfin
