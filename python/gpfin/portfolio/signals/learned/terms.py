"""The functions of ranked features that the process is a sum of."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, Rows

KINDS = ("linear", "curved", "joint")
_DEGREES = 6
#: For each kind of effect, the prior deviations of its terms by their degrees, up to a factor. A
#: line may bend a little: what is straight in a feature's value is not so in its rank.
_LINE = {(1, 0): 1.0, (2, 0): 0.2, (3, 0): 0.2, (4, 0): 0.1, (5, 0): 0.1}
_CURVE = {(degree, 0): degree**-2.0 for degree in range(2, _DEGREES + 1)}
#: From the richest choice. The first that keeps the terms within `_MOST_TERMS` is taken.
_PAIRS: tuple[dict[tuple[int, int], float], ...] = (
    {(1, 1): 1.0, (1, 2): 0.4, (2, 1): 0.4},
    {(1, 1): 1.0},
    {},
)
_MOST_TERMS = 600


class Effects(NamedTuple):
    """Those of one kind. An effect's terms are present or absent together."""

    kind: str
    #: For each effect, its feature or its pair.
    features: list[tuple[int, ...]]
    #: A row for each effect, with the places of its terms.
    terms: Rows
    #: The prior deviations of an effect's terms. Their squares sum to 1.
    shares: Array


@dataclass(frozen=True, eq=False)
class Terms:
    basis: core.RankBasis
    #: For each kind that there is, in the order of `KINDS`.
    effects: list[Effects]
    #: For each term, the place in `KINDS` of what it is by itself.
    kinds: Rows

    @classmethod
    def of(cls, features: int) -> "Terms":
        singles, pairs = (list(itertools.combinations(range(features), n)) for n in (1, 2))
        room = _MOST_TERMS - features * _DEGREES
        joint = next(choice for choice in _PAIRS if len(choice) * len(pairs) <= room)
        places: dict[tuple[int, int, int, int], int] = {}
        effects = []
        layout = zip(KINDS, (singles, singles, pairs), (_LINE, _CURVE, joint), strict=True)
        for kind, members, prior in layout:
            if members and prior:
                terms = [
                    [
                        places.setdefault((f[0], one, f[-1], other), len(places))
                        for one, other in prior
                    ]
                    for f in members
                ]
                shares = np.array(list(prior.values()))
                effects.append(
                    Effects(kind, members, np.array(terms), shares / np.hypot.reduce(shares))
                )
        kinds = [2 if other else int(degree > 1) for _, degree, _, other in places]
        return cls(core.RankBasis(features, list(places)), effects, np.array(kinds))

    @property
    def pairs(self) -> Effects | None:
        return self.effects[-1] if self.effects[-1].kind == "joint" else None
