"""One day's yield curve."""

import datetime
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, float_array, integer
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import DateLike, day_bound
from gpfin._base.maturities import maturity_array, maturity_labels, shaped_like
from gpfin._base.saveable import Saveable
from gpfin._base.text import aligned, counted
from gpfin.errors import GpfinWarning, InputError, InputTypeError
from gpfin.kernels import Kernel
from gpfin.rates.cashflows.conventions import convention_named, settlement_day
from gpfin.rates.curves.history import FEWEST_DAYS, HistoricalPrior, earlier_curves
from gpfin.rates.curves.interpolation import CurveModel
from gpfin.rates.curves.methods import Method
from gpfin.rates.curves.nelson_siegel import NelsonSiegel
from gpfin.rates.curves.term_structure import TermStructure
from gpfin.rates.curves.text import curve_rows
from gpfin.rates.discount.quoting import Z_95

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In days from a trade, with a weekend and holidays between.
_LONGEST_SETTLEMENT = 7


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Saveable):
    """A fitted curve: call it with maturities, as years, labels or dates, to get yields.

    Yields are in the units of the quotes, and have the shape of the maturities.

    Attributes
    ----------
    quotes : Series
        The yields that were fitted, by maturity in years.
    method : str
        As given to `fit_curve`.
    date : Timestamp or None
        The day of the quotes, if it is known.
    history_days : int
        How many earlier curves made the prior.
    parameters : dict
        Those of a Nelson-Siegel or Svensson curve, with decay times in years; else empty.
    simulated : bool
        Whether the data was marked as simulated, by ``yields.attrs["simulated"]``.
    quote_error : float or None
        The standard error that the quotes were taken to have: zero if they were taken as exact,
        and None if it was learned from them.
    """

    quotes: pd.Series
    method: str
    date: pd.Timestamp | None
    history_days: int
    parameters: dict[str, float]
    simulated: bool
    _model: CurveModel = field(compare=False)
    quote_error: float | None = None

    def __call__(self, maturities: Any) -> Any:
        """Return the yield at each maturity, in the units of the quotes."""
        return shaped_like(maturities, self._model(self._years(maturities)).mean)

    def std(self, maturities: Any, *, include_noise: bool = True) -> Any:
        """Return the standard deviation at each maturity, in the units of the quotes.

        It is that of a new quote, or with ``include_noise=False`` that of the curve itself.
        """
        _, variance, noise = self._model(self._years(maturities))
        return shaped_like(maturities, np.sqrt(variance + (noise if include_noise else 0.0)))

    def term_structure(
        self,
        *,
        quoted: str,
        units: str,
        compounding: str,
        settlement: DateLike = None,
        convention: str | None = None,
    ) -> TermStructure:
        """Return the discount curve, given how yields are quoted.

        Parameters
        ----------
        quoted : {"zero", "par"}
            What the quotes are. US Treasury constant-maturity yields are "par".
        units : {"percent", "decimal"}
            Whether a yield of 4% is quoted as 4 or as 0.04.
        compounding : {"annual", "semiannual", "quarterly", "monthly", "continuous"}
            How often the quotes compound. For par yields, also how often the coupons are paid.
        settlement, convention : optional
            As for `fit_bonds`. The curve needs both to price bonds.
        """
        if convention is not None:
            convention_named(convention)
            if settlement is None:
                raise InputError("a convention dates coupons from settlement, so give that too")
        day = None if settlement is None else settlement_day(settlement)
        rates = TermStructure(self, quoted, units, compounding, day, convention)
        if message := _units_warning(self.quotes, units):
            warnings.warn(message, GpfinWarning, stacklevel=2)
        if day and self.date and not 0 <= (day - self.date).days <= _LONGEST_SETTLEMENT:
            message = (
                f"the yields are of {self.date.date()}, but are taken to hold on {day.date()}, the "
                "settlement date"
            )
            warnings.warn(message, GpfinWarning, stacklevel=2)
        return rates

    def table(self, maturities: Any = None) -> pd.DataFrame:
        """Return quote, yield, std and the 95% band by maturity; by default at the quotes."""
        maturities = self.quotes.index if maturities is None else maturities
        years = self._years(maturities)
        mean, std = self(years), self.std(years)
        columns = {"years": years, "quote": self.quotes.reindex(years).to_numpy()}
        columns |= {
            "yield": mean,
            "std": std,
            "lower": mean - Z_95 * std,
            "upper": mean + Z_95 * std,
        }
        return pd.DataFrame(columns, maturity_labels(maturities, self.date))

    def plot(self) -> "Figure":
        """Draw the curve with its band and quotes, beside Nelson-Siegel; return the figure."""
        from gpfin._base.drawing import titled

        return titled(self._heading(), 8, self._draw)

    def _years(self, maturities: Any) -> Array:
        return maturity_array(maturities, self.date).ravel()

    def _draw(self, picture: "Figure") -> None:
        from gpfin.rates.curves.plots import draw_curve
        from gpfin.rates.discount.plots import spread_maturities

        years = spread_maturities(self.quotes.index.max())
        comparable = self.method != "nelson-siegel" and len(self.quotes) > 4
        beside = fit_curve(self.quotes, method="nelson-siegel")(years) if comparable else None
        draw_curve(picture, self.method, self.table(years), self.quotes, beside)

    def _heading(self) -> str:
        parts = ["SIMULATED yields" if self.simulated else "Yields"]
        parts += [f" of {self.date.date()}"] if self.date is not None else []
        parts += [f": {counted(len(self.quotes), 'quote')}"]
        if self.quote_error is None:
            parts += [", smoothed"] if self.method == "gp" and not self.history_days else []
        elif self.method.startswith("gp"):
            parts += [
                f", each within about {self.quote_error:g}"
                if self.quote_error
                else ", taken as exact"
            ]
        parts += [f", method {self.method}"]
        parts += [f", with {self.history_days} days of history"] if self.history_days else []
        return "".join(parts)

    def __repr__(self) -> str:
        return f"{self._heading()}\n\n{aligned(curve_rows(self.table()))}"


def _units_warning(quotes: pd.Series, units: str) -> str:
    largest = float(quotes.abs().max())
    if units == "decimal" and largest > 0.6:
        read, other = f"a yield of {largest:g} is {100 * largest:g}%", "percent"
    elif units == "percent" and quotes.between(1e-4, 0.2).all() and quotes.index.max() >= 5:
        read, other = (
            f"no yield out to {quotes.index.max():g} years is over {largest:g}%",
            "decimal",
        )
    else:
        return ""
    return f"with units={units!r}, {read}; if that is wrong, the units are {other!r}"


def fit_curve(
    yields: pd.Series | Mapping[Any, float],
    *,
    method: str = "gp",
    kernel: Kernel | None = None,
    history: pd.DataFrame | None = None,
    window: int = 250,
    date: DateLike = None,
    quote_error: float | None = None,
    decay: float | tuple[float, float] | None = None,
) -> Curve:
    """Fit a curve, with its uncertainty, through one day's yields.

    Parameters
    ----------
    yields : Series or dict, by maturity ("3M", "10Y", years, or dates after ``date``)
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
    quote_error : float, optional
        A quote's standard error, in its units. By default "gp" passes through the quotes of a
        published curve: up to 20, at maturities well apart. Otherwise it learns their error.
    decay : float or pair of floats, optional
        Fixes the decay time of "nelson-siegel", or the two of "svensson", in years.

    Returns
    -------
    Curve
        Call it with maturities to get yields, in the units of the quotes.
    """
    fitter = Method.of(method, kernel, decay, quote_error)
    if history is not None and not fitter.is_default:
        raise InputError(
            "history sets the prior of method 'gp', so it takes no other method or kernel"
        )
    day = _quote_date(yields, date)
    stamp = None if day is None else pd.Timestamp(day)
    quotes = _quotes(yields, stamp)
    fewest = fitter.fewest_quotes if history is None else 1
    if len(quotes) < fewest:
        raise InputError(
            f"method {method!r} needs {fewest} or more quotes, and there are {len(quotes)}"
        )
    years, values = quotes.index.to_numpy(), quotes.to_numpy()

    model: CurveModel
    history_days, parameters = 0, {}
    if history is None:
        model, error = fitter.fit(years, values), fitter.error_at(years)
    else:
        window = integer("window", window, at_least=FEWEST_DAYS)
        knots, curves, steps = earlier_curves(DatedTable.of("history", history), day, window)
        history_days, error = len(curves), fitter.quote_error
        model = HistoricalPrior(years, values, knots, curves, steps, error or 0.0)
    if fitter.quote_error == 0 and fitter.is_default:
        misses = np.abs(model(years).mean - values)
        if misses.max() > 1e-3 * np.ptp(values) > 0:
            message = (
                f"quotes near {years[misses.argmax()]:g} years are too close together to be exact"
            )
            warnings.warn(
                f"{message}, and the curve misses one by {misses.max():.2g}",
                GpfinWarning,
                stacklevel=2,
            )
    if isinstance(model, NelsonSiegel):
        parameters = model.parameters()
        if len(quotes) == fewest and not error:
            message = (
                f"with only a quote for each of its {fewest} parameters, the band is too narrow"
            )
            warnings.warn(message, GpfinWarning, stacklevel=2)
    simulated = bool(getattr(yields, "attrs", {}).get("simulated"))
    return Curve(quotes, method, stamp, history_days, parameters, simulated, model, error)


def _quotes(yields: Any, today: pd.Timestamp | None) -> pd.Series:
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
    years = maturity_array(yields.index.to_flat_index(), today)
    by_years = pd.Series(values, pd.Index(years, name="years"), name="quote")
    return by_years.dropna().groupby(level=0).mean()


def _quote_date(yields: Any, date: DateLike) -> np.datetime64 | None:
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
