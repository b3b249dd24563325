"""What a user is told about a result that stands. It becomes a sentence only when shown."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gpfin._base.text import listed
from gpfin.errors import GpfinWarning

_MOST_NAMED = 10


@dataclass(frozen=True)
class CaveatKind:
    """One thing that can be amiss. Calling it gives a caveat of that kind."""

    name: str
    #: A format string of ``assets``, ``dates`` and the caveat's other facts.
    wording: str = field(compare=False, repr=False)

    def __call__(
        self, *, assets: Iterable[Any] = (), dates: Iterable[Any] = (), **facts: Any
    ) -> "Caveat":
        return Caveat(self, tuple(assets), tuple(dates), facts)


@dataclass(frozen=True)
class Caveat:
    kind: CaveatKind
    #: Or the variants, where it is about returns.
    assets: tuple[Any, ...]
    dates: tuple[Any, ...]
    facts: Mapping[str, Any]
    #: The run that it is about, if that is not the main one.
    run: str | None = None

    def __str__(self) -> str:
        assets = listed(self.assets, _MOST_NAMED)
        sentence = self.kind.wording.format(assets=assets, dates=self.dates, **self.facts)
        return sentence if self.run is None else f"in the {self.run} run, {sentence}"


def warn_of(caveats: Iterable[Caveat], depth: int = 0) -> None:
    """Warn from the line that called the public function, which is ``depth`` calls further up."""
    for caveat in caveats:
        warnings.warn(str(caveat), GpfinWarning, stacklevel=3 + depth)
