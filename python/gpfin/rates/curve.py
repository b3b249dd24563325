"""One day's yield curve."""

import datetime
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, choice, float_array, integer
from gpfin._base.dated import DatedTable
from gpfin._base.dates import DateLike, day_bound
from gpfin._base.maturities import maturity_array, maturity_label, years_of
from gpfin._base.text import aligned
from gpfin.errors import GpfinWarning, InputError, InputTypeError
from gpfin.kernels import Exponential, Kernel, RationalQuadratic, SquaredExponential
from gpfin.kernels._converted import checked_kernel
from gpfin.rates.curve_text import curve_heading, curve_rows
from gpfin.rates.history import FEWEST_DAYS, HistoricalPrior, earlier_curves
from gpfin.rates.interpolation import AveragedProcess, CurveModel, FittedProcess, unwarped, warped
from gpfin.rates.term_structure import TermStructure, shaped_like

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_QUOTES = {"gp": 2, "gp-paper": 2, "nelson-siegel": 4, "svensson": 6}
_BAND = 1.959963984540054  # Standard deviations to each side of a normal 95% band.


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """A fitted curve: call it with maturities, in years or as labels, to get yields.

    Yields are in the units of the quotes, and have the shape of the maturities.

    Attributes
    ----------
    quotes : Series
        The yields that were fitted, by maturity in years.
    method : str
    date : Timestamp or None
    history_days : int
        How many earlier curves made the prior.
    parameters : dict
        Those of a Nelson-Siegel or Svensson curve, with decay times in years; else empty.
    simulated : bool
    """

    quotes: pd.Series
    method: str
    date: pd.Timestamp | None
    history_days: int
    parameters: dict[str, float]
    simulated: bool
    _model: CurveModel = field(compare=False)

    def __call__(self, maturities: Any) -> Any:
        return shaped_like(maturities, self._model(maturity_array(maturities).ravel()).mean)

    def std(self, maturities: Any, *, include_noise: bool = True) -> Any:
        """Return the standard deviation of a quote, or without the noise of the smooth curve."""
        _, variance, noise = self._model(maturity_array(maturities).ravel())
        return shaped_like(maturities, np.sqrt(variance + (noise if include_noise else 0.0)))

    def term_structure(self, *, quoted: str, units: str, compounding: str) -> TermStructure:
        """Return zero rates, forward rates and discount factors. Nothing is assumed: say which.

        Parameters
        ----------
        quoted : {"zero", "par"}
            What the quotes are. US Treasury constant-maturity yields are "par".
        units : {"percent", "decimal"}
        compounding : {"annual", "semiannual", "quarterly", "monthly", "continuous"}
            For par yields, also how often the coupons are paid.
        """
        return TermStructure(self, quoted, units, compounding)

    def table(self, maturities: Any = None) -> pd.DataFrame:
        """Return quote, yield, std and the 95% band by maturity; by default at the quotes."""
        years = self.quotes.index if maturities is None else maturity_array(maturities).ravel()
        mean, std = self(np.asarray(years)), self.std(np.asarray(years))
        columns = {"years": np.asarray(years), "quote": self.quotes.reindex(years).to_numpy()}
        columns |= {
            "yield": mean,
            "std": std,
            "lower": mean - _BAND * std,
            "upper": mean + _BAND * std,
        }
        return pd.DataFrame(columns, pd.Index(map(maturity_label, years), name="maturity"))

    def plot(self) -> "Figure":
        """Draw the curve with its band and quotes, beside Nelson-Siegel; return the figure."""
        from gpfin.rates.plots import plot_curve

        return plot_curve(self, self._beside())

    def _beside(self) -> "Curve | None":
        comparable = self.method != "nelson-siegel" and len(self.quotes) > 4
        return fit_curve(self.quotes, method="nelson-siegel") if comparable else None

    def __repr__(self) -> str:
        return f"{curve_heading(self)}\n\n{aligned(curve_rows(self.table()))}"


def fit_curve(
    yields: pd.Series | Mapping[Any, float],
    *,
    method: str = "gp",
    kernel: Kernel | None = None,
    history: pd.DataFrame | None = None,
    window: int = 250,
    date: DateLike = None,
) -> Curve:
    """Fit a curve, with its uncertainty, through one day's yields.

    Parameters
    ----------
    yields : Series or dict, by maturity ("3M", "10Y", or years)
        In any units. Missing quotes are passed over, and repeated maturities averaged.
    method : {"gp", "gp-paper", "nelson-siegel", "svensson"}
        "gp" is a Matern 3/2 process on log(1 + maturity). "gp-paper" is squared exponential x
        exponential + rational quadratic on the maturity itself.
    kernel : Kernel, optional
        Replaces the kernel of either process, and is fitted by marginal likelihood.
    history : DataFrame, optional
        Yields by date and maturity, in the same units, from which "gp" takes its prior. Only rows
        before the curve's date are used, or all if that date is unknown.
    window : int
        The most rows of ``history`` to use.
    date : date or str, optional
        The curve's date. By default the name of ``yields``, as a row of a DataFrame has.
    """
    choice("method", method, _FEWEST_QUOTES)
    if kernel is not None and method not in ("gp", "gp-paper"):
        raise InputError(f"method {method!r} has no kernel")
    kernel = None if kernel is None else checked_kernel("kernel", kernel, 1)
    if history is not None and (method != "gp" or kernel is not None):
        raise InputError(
            "history sets the prior of method 'gp', so it takes no other method or kernel"
        )
    quotes = _quotes(yields)
    fewest = _FEWEST_QUOTES[method] if history is None else 1
    if len(quotes) < fewest:
        raise InputError(
            f"method {method!r} needs {fewest} or more quotes, and there are {len(quotes)}"
        )
    day = _own_day(yields, date)
    years, values = quotes.index.to_numpy(), quotes.to_numpy()

    model: CurveModel
    history_days, parameters = 0, {}
    if history is not None:
        window = integer("window", window, at_least=FEWEST_DAYS)
        knots, curves, steps = earlier_curves(DatedTable.of("history", history), day, window)
        model, history_days = HistoricalPrior(years, values, knots, curves, steps), len(curves)
    elif method == "gp-paper":
        paper = SquaredExponential() * Exponential() + RationalQuadratic()
        model = FittedProcess(years, values, paper if kernel is None else kernel, unwarped)
    elif method == "gp":
        model = (
            AveragedProcess(years, values)
            if kernel is None
            else FittedProcess(years, values, kernel, warped)
        )
    else:
        from gpfin.rates.nelson_siegel import NelsonSiegel  # It alone needs SciPy.

        model = NelsonSiegel(years, values, humps=1 if method == "nelson-siegel" else 2)
        parameters = model.parameters()
        if len(quotes) == fewest:
            message = (
                f"with only a quote for each of its {fewest} parameters, the band is too narrow"
            )
            warnings.warn(message, GpfinWarning, stacklevel=2)
    simulated = bool(getattr(yields, "attrs", {}).get("simulated"))
    stamp = None if day is None else pd.Timestamp(day)
    return Curve(quotes, method, stamp, history_days, parameters, simulated, model)


def _quotes(yields: Any) -> pd.Series:
    if isinstance(yields, Mapping):
        yields = pd.Series(yields)
    if not isinstance(yields, pd.Series):
        raise InputTypeError(
            "yields must be a Series by maturity, such as one row of read_yields, "
            f"not {type(yields).__name__}"
        )
    values: Array = float_array("yields", yields)
    if (huge := np.abs(values) > 1e100).any():
        raise InputError(f"the yield at {yields.index[huge][0]} is {values[huge][0]:g}")
    by_years = pd.Series(values, pd.Index(years_of(yields.index), name="years"), name="quote")
    return by_years.dropna().groupby(level=0).mean()


def _own_day(yields: Any, date: DateLike) -> np.datetime64 | None:
    if date is not None:
        return day_bound("date", date, None)
    name = getattr(yields, "name", None)
    if isinstance(name, pd.Period):
        name = name.end_time
    try:
        return (
            day_bound("date", name, None)
            if isinstance(name, str | datetime.date | np.datetime64)
            else None
        )
    except InputError:
        return None  # A name such as "quotes" is no date.
