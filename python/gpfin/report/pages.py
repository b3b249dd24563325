"""From a result to one HTML file."""

import base64
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2
import pandas as pd

from gpfin import __version__
from gpfin._base.files import checked_path, write_together
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.signals.learned.result import LearnedSignal
from gpfin.portfolio.verdict.assessment import Assessment
from gpfin.portfolio.verdict.blend_returns import BlendReturnsResult
from gpfin.portfolio.verdict.verdict import Verdict
from gpfin.rates.bonds.curve import BondCurve
from gpfin.rates.curves.curve import Curve
from gpfin.rates.curves.daily import Curves
from gpfin.rates.discount.book import BookRisk
from gpfin.rates.forecasts.result import Forecast
from gpfin.report.assessment import assessment_page
from gpfin.report.blocks import Folded, Page, settings_table
from gpfin.report.bonds import bond_page
from gpfin.report.book import book_page
from gpfin.report.groups import checked_groups
from gpfin.report.portfolio import backtest_page
from gpfin.report.rates import curve_page, curves_page, forecast_page
from gpfin.report.signal import signal_page
from gpfin.report.verdicts import blend_returns_page, verdict_page

#: For each kind of result: the functions that return it, and what makes its page.
_KINDS: dict[type, tuple[str, Callable[..., Page]]] = {
    BacktestResult: ("backtest, walk_forward, blend", backtest_page),
    BlendReturnsResult: ("blend_returns", blend_returns_page),
    Assessment: ("assess", assessment_page),
    Verdict: ("compare", verdict_page),
    LearnedSignal: ("learn_signal", signal_page),
    Curve: ("fit_curve", lambda curve: curve_page(curve, curve.table())),
    Curves: ("fit_curves", curves_page),
    BondCurve: ("fit_bonds", lambda curve: bond_page(curve, curve.table())),
    BookRisk: ("a curve's risk", book_page),
    Forecast: ("forecast", lambda forecast: forecast_page([forecast], {})),
}


def write_report(
    result: BacktestResult
    | BlendReturnsResult
    | Assessment
    | Verdict
    | LearnedSignal
    | Curve
    | Curves
    | BondCurve
    | BookRisk
    | Forecast
    | Sequence[Forecast],
    path: str | os.PathLike[str],
    *,
    correlate: pd.Series | pd.DataFrame | None = None,
    capacity: pd.DataFrame | Iterable[float] | None = None,
    title: str | None = None,
    notes: str | None = None,
    groups: Mapping[Any, Any] | pd.Series | None = None,
) -> None:
    """Write a result as one HTML file that opens offline.

    Parameters
    ----------
    result
        What `backtest`, `walk_forward`, `blend`, `blend_returns`, `assess`, `compare`,
        `learn_signal`, `fit_curve`, `fit_curves`, `fit_bonds`, `DiscountCurve.risk` or `forecast`
        returned, or a list of forecasts of the same series by different models.
    path : path
        The file to write. An existing one is replaced.
    correlate : Series or DataFrame by date, optional
        Series, such as the VIX, to draw beside a study's parameters and correlate with them.
    capacity : DataFrame or list of float, optional
        What the run's ``capacity`` returned, or the capitals at which to run it. It adds a section.
    title : str, optional
        By default it is the kind of the result.
    notes : str, optional
        Plain text to stand under the title. A blank line starts a new paragraph.
    groups : dict or Series by asset, optional
        Each asset's group, such as its sector. It adds a run's return and risk by group. An asset
        that is left out goes under "No group", and a warning names any that the run does not have.
    """
    path = checked_path("path", path)
    for name, text in (("title", title), ("notes", notes)):
        if not isinstance(text, str | None):
            raise InputTypeError(f"{name} must be text, not a {type(text).__name__}")
    if title is not None and not title.strip():
        raise InputError("title is blank")
    if isinstance(result, BacktestResult):
        names = None if groups is None else checked_groups(groups, result.weights.columns)
        page = backtest_page(result, correlate, capacity, groups=names)
    elif capacity is not None or groups is not None:
        option = "groups" if capacity is None else "capacity"
        raise InputError(f"{option} needs the result of backtest, blend or walk_forward")
    elif correlate is not None:
        raise InputError("correlate needs the result of walk_forward, whose parameters vary")
    else:
        page = _page_of(result)
    html = render(page, {}, title, notes)
    write_together({path: lambda draft: draft.write_bytes(html)})


def render(
    page: Page, origin: Mapping[str, str], title: str | None = None, notes: str | None = None
) -> bytes:
    """Return the page's HTML. ``origin`` holds more settings: where the data came from."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    sections = {heading: blocks for heading, blocks in page.sections.items() if blocks}
    sections["To reproduce this"] = [
        settings_table({"gpfin": __version__, **origin, **page.settings})
    ]
    sortable = any(isinstance(block, Folded) for blocks in sections.values() for block in blocks)
    script = _resource("sort.js") if sortable else ""
    html = environment.from_string(_resource("page.html")).render(
        page=page,
        title=title or page.title,
        subtitle=f"{page.title}. {page.subtitle}" if title else page.subtitle,
        notes=list(filter(None, map(str.strip, re.split(r"\n\s*\n", notes or "")))),
        sections=sections,
        style=_resource("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return html.encode(errors="backslashreplace")


def _page_of(result: Any) -> Page:
    for kind, (_, page) in _KINDS.items():
        if isinstance(result, kind):
            return page(result)
    if isinstance(result, list | tuple) and {type(item) for item in result} == {Forecast}:
        if not all(
            forecast.table["actual"].equals(result[0].table["actual"]) for forecast in result
        ):
            raise InputError("the forecasts in one report must be of the same series and dates")
        return forecast_page(result, {})
    *others, last = (functions for functions, _ in _KINDS.values())
    raise InputTypeError(
        f"result must come from {', '.join(others)} or {last}, not be a {type(result).__name__}"
    )


def _resource(name: str) -> str:
    return resources.files("gpfin.report").joinpath(name).read_text(encoding="utf-8")
