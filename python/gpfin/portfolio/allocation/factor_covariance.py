"""A covariance that is given by factors."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpfin._base import core
from gpfin._base.checks import (
    Array,
    finite_array,
    float_array,
    is_frame,
    is_pandas,
    is_series,
    positions_of,
)
from gpfin._base.memory import require_memory
from gpfin._base.public import public
from gpfin._base.text import counted
from gpfin.errors import InputError
from gpfin.portfolio.allocation.faults import name_bad_covariance, name_bad_vector
from gpfin.portfolio.allocation.labels import asset_names, labelled_covariance, labelled_vector

if TYPE_CHECKING:
    import pandas as pd


@public("gpfin")
@dataclass(frozen=True, eq=False, repr=False)
class FactorCovariance:
    """The covariance ``loadings @ factor_cov @ loadings.T + diag(specific)``, for `allocate`.

    It is never formed as a matrix, so time and memory grow only in step with the assets. Labelled
    inputs are matched by label.

    Parameters
    ----------
    loadings : array or DataFrame of shape (assets, factors)
        How much each asset moves with each factor.
    specific : array or Series of shape (assets,)
        The yearly variance that each asset has apart from the factors. It may be zero.
    factor_cov : array or DataFrame of shape (factors, factors), optional
        The yearly covariance of the factors, which may be singular. By default it is the identity.
    """

    loadings: Any
    specific: Any
    factor_cov: Any = None

    def __post_init__(self) -> None:
        import pandas as pd

        table = self.loadings.to_frame() if is_series(self.loadings) else self.loadings
        loadings = finite_array("loadings", table)
        loadings = np.array(loadings[:, None] if loadings.ndim == 1 else loadings, order="F")
        if loadings.ndim != 2 or len(loadings) == 0:
            raise InputError(
                f"loadings needs a row for each asset and a column for each factor, not the shape "
                f"{loadings.shape}"
            )
        factors = table.columns if is_frame(table) else None
        labelled = [part for part in (table, self.specific) if is_pandas(part)]
        assets, size = labelled[0].index if labelled else None, len(loadings)
        if float_array("specific", self.specific).ndim == 0:
            object.__setattr__(self, "specific", np.full(size, float(self.specific)))
        specific = labelled_vector("specific", self.specific, assets, size).copy()
        if not (np.isfinite(specific) & (specific >= 0)).all():
            name_bad_vector("specific", specific, names := asset_names(assets, size))
            raise InputError(
                f"specific is {specific.min():g} for {names[specific.argmin()]}, but a variance "
                "cannot be negative"
            )
        factor_cov = self._checked_factor_cov(factors, loadings.shape[1])
        # Read-only copies, since what the core holds is made from them once.
        for array in (loadings, specific, factor_cov):
            if array is not None:
                array.flags.writeable = False
        checked: dict[str, Any] = {"loadings": loadings, "specific": specific}
        if assets is not None:
            checked["loadings"] = pd.DataFrame(loadings, assets, factors, copy=False)
            checked["specific"] = pd.Series(specific, assets, copy=False)
        checked["factor_cov"] = factor_cov
        if factor_cov is not None and factors is not None:
            checked["factor_cov"] = pd.DataFrame(factor_cov, factors, factors, copy=False)
        vars(self).update(checked)

    def _checked_factor_cov(self, factors: "pd.Index | None", count: int) -> Array | None:
        if self.factor_cov is None:
            return None
        if factors is None and is_frame(self.factor_cov):
            factors = self.factor_cov.index
        matrix = labelled_covariance("factor_cov", self.factor_cov, factors).copy()
        if len(matrix) != count:
            raise InputError(
                f"factor_cov has {counted(len(matrix), 'row')}, but loadings has "
                f"{counted(count, 'factor')}"
            )
        try:
            core.CovarianceRoot(matrix)
        except InputError:
            names = (
                [f"factor {factor}" for factor in range(count)]
                if factors is None
                else list(factors)
            )
            name_bad_covariance("factor_cov", matrix, names)
            raise
        return matrix

    def dense(self) -> Any:
        """Return it as a matrix of the shape (assets, assets): a DataFrame if it has labels."""
        import pandas as pd

        size, assets = len(self.specific), self._assets
        require_memory(f"a covariance of {size:,} assets", size, 1, "keep it as factors")
        matrix = self._unit_loadings @ self._unit_loadings.T
        matrix[np.diag_indices(size)] += np.asarray(self.specific)
        return matrix if assets is None else pd.DataFrame(matrix, assets, assets, copy=False)

    def __repr__(self) -> str:
        assets, factors = self.loadings.shape
        return f"FactorCovariance({counted(assets, 'asset')}, {counted(factors, 'factor')})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    @cached_property
    def _assets(self) -> "pd.Index | None":
        return self.specific.index if is_series(self.specific) else None

    @cached_property
    def _unit_loadings(self) -> Array:
        """The loadings on uncorrelated factors of unit variance."""
        loadings: Array = np.asarray(self.loadings)
        if self.factor_cov is None:
            return loadings
        return loadings @ core.CovarianceRoot(np.asarray(self.factor_cov)).parts()[1]

    @cached_property
    def _root(self) -> core.CovarianceRoot:
        return core.CovarianceRoot(self._unit_loadings, np.asarray(self.specific))

    def _root_for(self, assets: "pd.Index | None") -> core.CovarianceRoot:
        """Return it for the core, in the order of ``assets`` if both have labels."""
        if assets is None or self._assets is None:
            return self._root
        order = positions_of("cov", self._assets, assets)
        if isinstance(order, slice):
            return self._root
        return core.CovarianceRoot(self._unit_loadings[order], np.asarray(self.specific)[order])
