"""What can be wrong with prices, and how a list of such findings is told."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.text import listed

_MOST_SHOWN = 3
_STEP = "goes from {was:g} to {now:g} on {first}"
_STALE = "a stale price, which will look free of risk"


class Fault(Enum):
    """A kind of finding, the gravest first: what heads its warning, and the words for one case."""

    RETURNS = (
        "these look like returns, and prices are needed (--returns takes returns)",
        "crosses {level} on {share:.0%} of its rows",
    )
    NOT_POSITIVE = "a price is zero or negative", "is {now:g} on {first}{more}"
    REPEATED_DATE = "a date is repeated", "has more than one row on {first}"
    UNIT_CHANGE = "a jump looks like a change of unit", _STEP + ", about {ratio}"
    SPLIT = "a jump looks like a split that was not adjusted for", _STEP + ", about {ratio}"
    SPIKE = "a spike looks like a bad print", _STEP + ", and back to {then:g}"
    JUMP = "a jump is too large to be likely", _STEP + "{more}"
    SAME_PRICES = "two assets have the same prices", "repeats {twin} from {first}"
    STALE = _STALE, "stays at {now:g} for {rows} rows from {first}"
    GAP = "a long gap in the prices", "has none between {before} and {after}"
    SELDOM_MOVES = _STALE, "seldom moves from {first} to {last}"

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


class Finding(NamedTuple):
    kind: Fault
    asset: Any
    #: The first and last dates that are at fault, which are the same for a jump.
    first: np.datetime64
    last: np.datetime64
    facts: Mapping[str, Any]

    def detail(self) -> str:
        wording: str = self.kind.value[1]
        return wording.format(first=self.first, last=self.last, **self.facts)


@dataclass(frozen=True)
class _Sentence:
    findings: tuple[Finding, ...]

    def __str__(self) -> str:
        counts = Counter(finding.kind for finding in self.findings)
        heading = self.findings[0].kind.value[0]
        shown = self.findings[:_MOST_SHOWN]
        if len(counts) > 1:
            kinds = ", ".join(f"{kind}: {count:,}" for kind, count in counts.items())
            heading = f"the prices have {len(self.findings):,} likely faults ({kinds})"
            # The first of each kind comes before the second of any.
            firsts = [next(case for case in self.findings if case.kind is kind) for kind in counts]
            shown = (*firsts, *(case for case in shown if case not in firsts))[:_MOST_SHOWN]
        sentence = f"{heading}: " + "; ".join(f"{case.asset} {case.detail()}" for case in shown)
        if more := len(self.findings) - len(shown):
            sentence += f"; and {more:,} more. check_prices, or gpfin check, lists them all"
        return sentence


def in_short(caveats: Sequence[Caveat]) -> list[str]:
    """Return a line for a summary, if any of a result's caveats are about its prices."""
    facts = (caveat.facts.get("findings") for caveat in caveats)
    findings = [case for fact in facts if isinstance(fact, _Sentence) for case in fact.findings]
    cases = listed(
        (f"{case.asset} on {case.first} ({case.kind})" for case in findings), _MOST_SHOWN
    )
    return [f"The prices look wrong for {cases}."] if findings else []


def caveats_of(findings: Sequence[Finding]) -> list[Caveat]:
    """Return a caveat for each kind of a few findings, or one for all of a long list."""
    groups: dict[str, list[Finding]] = {}
    for finding in sorted(findings, key=lambda finding: list(Fault).index(finding.kind)):
        name = "many faults" if len(findings) > _MOST_SHOWN else str(finding.kind)
        groups.setdefault(name, []).append(finding)
    return [
        CaveatKind(name, "{findings}")(
            assets=dict.fromkeys(finding.asset for finding in group),
            dates=[finding.first for finding in group],
            findings=_Sentence(tuple(group)),
        )
        for name, group in groups.items()
    ]
