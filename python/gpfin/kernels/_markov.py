"""The terms of a kernel over one input that the state-space solver takes."""

import enum
from typing import NamedTuple

#: Those kernels, for messages.
MARKOV_NAMES = "Exponential, Matern (nu of 0.5, 1.5 or 2.5), Brownian, Constant, Linear and White"


class MarkovKind(enum.IntEnum):
    """In the core's order."""

    WHITE, CONSTANT, LINEAR, BROWNIAN, MATERN12, MATERN32, MATERN52 = range(7)


class MarkovTerm(NamedTuple):
    """The numbers are places among the whole kernel's parameters."""

    kind: MarkovKind
    #: The term's variance is their product.
    variances: list[int]
    length: int = -1
