"""The findings of the checks on prices that bear on a run."""

from gpfin._base.checks import Mask
from gpfin._base.dates import Days, local_days
from gpfin.data.checks.faults import find_faults
from gpfin.data.checks.findings import Fault, Finding
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.market.prices import LONGEST_GAP_DAYS

# Cash, a peg or a second name for one asset is usually meant, and gives no false return.
_HARMLESS = (Fault.SELDOM_MOVES, Fault.SAME_PRICES)


def faults_in_use(market: Market, holdable: Mask, since: Days | None, until: Days) -> list[Finding]:
    """Return the findings in prices that some decision uses.

    ``holdable`` is by decision and asset. A decision uses those assets' prices from ``since``, or
    from the first, to ``until``.
    """
    used, prices = [], market.prices
    for finding in find_faults(prices.values, prices.days, prices.columns):
        # Over a shorter gap the last price is carried. Over this one the asset leaves, by rule.
        leaves = finding.kind is Fault.GAP and finding.last - finding.first > LONGEST_GAP_DAYS
        if leaves or finding.kind in _HARMLESS:
            continue
        (asset,) = market.places_of("prices", [finding.asset])
        uses = holdable[:, asset] & (until >= finding.first)
        if (uses if since is None else uses & (since <= finding.last)).any():
            used.append(finding)
    return used


def faults_of_benchmark(market: Market, first: int, reported: list[Finding]) -> list[Finding]:
    """Return the findings in the benchmark from decision ``first``, but for those ``said``."""
    if market.benchmark is None:
        return []
    days, name = local_days(market.benchmark.index), market.benchmark.name
    if not (known := days <= market.prices.days[-1]).any():
        return []
    same = {finding.first for finding in reported if finding.asset == name}
    label = "the benchmark" if name == "benchmark" else f"the benchmark {name}"
    return [
        finding
        for finding in find_faults(market.benchmark.to_numpy()[known, None], days[known], [label])
        if finding.last > market.days[first]
        and finding.first not in same
        and finding.kind not in _HARMLESS
    ]
