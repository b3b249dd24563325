"""From a result to one HTML file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2
import pandas as pd

from gpfin import __version__
from gpfin._base.files import checked_path, write_together
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.rates.bonds.curve import BondCurve
from gpfin.rates.curves.curve import Curve
from gpfin.rates.curves.daily import Curves
from gpfin.rates.forecasts.result import Forecast
from gpfin.report.blocks import Page, settings_table
from gpfin.report.bonds import bond_page
from gpfin.report.portfolio import backtest_page
from gpfin.report.rates import curve_page, curves_page, forecast_page


def write_report(
    result: BacktestResult | Curve | Curves | BondCurve | Forecast | Sequence[Forecast],
    path: str | os.PathLike[str],
    *,
    correlate: pd.Series | pd.DataFrame | None = None,
    capacity: pd.DataFrame | Iterable[float] | None = None,
) -> None:
    """Write a result as one HTML file that opens offline.

    Parameters
    ----------
    result
        What `backtest`, `walk_forward`, `blend`, `fit_curve`, `fit_curves`, `fit_bonds` or
        `forecast` returned, or a list of forecasts of the same series by different models.
    path : path
        The file to write. An existing one is replaced.
    correlate : Series or DataFrame by date, optional
        Series, such as the VIX, to draw beside a study's parameters and correlate with them.
    capacity : DataFrame or list of float, optional
        What the run's ``capacity`` returned, or the capitals at which to run it. It adds a section.
    """
    path = checked_path("path", path)
    forecasts: Any = result if isinstance(result, list | tuple) else [result]
    if isinstance(result, BacktestResult):
        page = backtest_page(result, correlate, capacity)
    elif capacity is not None:
        raise InputError("capacity needs the result of backtest, blend or walk_forward")
    elif correlate is not None:
        raise InputError("correlate needs the result of walk_forward, whose parameters vary")
    elif isinstance(result, Curve):
        page = curve_page(result, result.table())
    elif isinstance(result, Curves):
        page = curves_page(result)
    elif isinstance(result, BondCurve):
        page = bond_page(result, result.table())
    elif forecasts and all(isinstance(each, Forecast) for each in forecasts):
        if not all(each.table["actual"].equals(forecasts[0].table["actual"]) for each in forecasts):
            raise InputError("the forecasts in one report must be of the same series and dates")
        page = forecast_page(forecasts, {})
    else:
        raise InputTypeError(
            "result must come from backtest, walk_forward, blend, fit_curve, fit_curves, "
            f"fit_bonds or forecast, not be a {type(result).__name__}"
        )
    html = render(page, {})
    write_together({path: lambda draft: draft.write_bytes(html)})


def render(page: Page, origin: Mapping[str, str]) -> bytes:
    """Return the page's HTML. ``origin`` holds more settings: where the data came from."""
    source = resources.files("gpfin.report").joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    settings = settings_table({"gpfin": __version__, **origin, **page.settings})
    sections = page.sections | {"To reproduce this": [settings]}
    html = environment.from_string(source).render(page=page, sections=sections)
    return html.encode(errors="backslashreplace")
