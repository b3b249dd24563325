"""A copy of what a search has tried, in the order in which the points were asked for or told."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, Mask
from gpfin.bayesopt.options import Options
from gpfin.bayesopt.space import Space

if TYPE_CHECKING:
    import pandas as pd


class History(NamedTuple):
    """The evaluations that have been told, a row each."""

    space: Space
    options: Options
    constraint_names: list[str]
    points: Array
    #: A column for each objective, with the sign that makes lower better. A failure's are NaN.
    losses: Array
    constraints: Array
    #: Whether it succeeded, at a point that the space admits, and met the measured constraints.
    feasible: Mask

    @classmethod
    def of(
        cls, searcher: core.Searcher, space: Space, options: Options, names: list[str]
    ) -> "History":
        *parts, _ = searcher.table(options.n_objectives, len(names))
        pending = searcher.pending()
        told: list[Any] = [np.delete(part, pending, axis=0) if pending else part for part in parts]
        return cls(space, options, list(names), *told)

    def signs(self) -> list[float]:
        """Return what each objective's values are multiplied by to give its losses."""
        return [self.options.sign] * self.options.n_objectives

    def values(self) -> Array:
        return self.losses * self.signs()

    def best_rows(self) -> list[int]:
        """Return the rows that count and that no other beats."""
        return core.unbeaten(np.where(self.feasible[:, None], self.losses, np.inf))

    def tell(self, searcher: core.Searcher, rows: range) -> None:
        for row in rows:
            opened = searcher.open(self.points[row].tolist(), False)
            searcher.tell(opened, self.losses[row].tolist(), self.constraints[row].tolist())

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        columns = self.space.columns(self.points)
        columns.update(zip(self.options.value_names, self.values().T, strict=True))
        if self.constraint_names:
            columns.update(zip(self.constraint_names, self.constraints.T, strict=True))
            columns["feasible"] = ~np.isnan(self.losses[:, 0]) & (self.constraints <= 0).all(axis=1)
        return pd.DataFrame(columns)
