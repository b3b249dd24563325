"""A book of bonds in total: its value, risk, carry, scenarios and hedge."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat
from gpfin._base.checks import Array
from gpfin._base.public import public
from gpfin.errors import InputError, InputTypeError
from gpfin.rates.discount.book_text import book_heading, book_summary
from gpfin.rates.discount.carry import Horizon, carry_and_roll_down
from gpfin.rates.discount.hedge import RISK_LEFT, Hedge
from gpfin.rates.discount.positions import Positions
from gpfin.rates.discount.quoting import BASIS_POINT
from gpfin.rates.discount.shifts import KeyMaturities, Shift
from gpfin.rates.discount.valuation import Valuation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STANDARD_SCENARIOS = {
    "up": 100,
    "down": -100,
    "steeper": {2: -25, 10: 25},
    "flatter": {2: 25, 10: -25},
    "short end up": {2: 50, 10: 0},
    "long end up": {10: 0, 30: 50},
    "belly up": {2: 0, 5: 25, 10: 0},
}
_MOST_SCENARIOS = 1000
# A net value below this share of the gross is no base for a duration.
_NEGLIGIBLE = 1e-9


@public("gpfin")
@dataclass(frozen=True, eq=False, repr=False)
class BookRisk:
    """What `DiscountCurve.risk` returns. Money is in the units of the column ``face``.

    Attributes
    ----------
    bonds : DataFrame
        By bond: a ``name``, the ``face``, the clean ``price`` per 100, ``ytm`` in per cent, and
        ``z_spread_bp``, which is blank where the price is the curve's. ``duration`` and
        ``convexity`` are for a parallel shift of the zero rates. In money: the ``value`` with
        accrued interest, ``dv01``, which is the loss for a rise of 1 bp, ``carry`` and
        ``roll_down``.
    totals : Series
        The sums of the face and of those in money. The duration and convexity are means by value,
        and NaN for a book that is worth nothing.
    key_dv01 : DataFrame
        By bond and key, the loss for a rise of 1 bp at that key alone.
    keys : DataFrame
        By key, that loss for the ``book``, and if there is a hedge for both together, ``hedged``.
    scenarios : DataFrame
        By name: the ``shift`` in words, and the gain of the ``book`` and of both, ``hedged``.
    hedge : DataFrame or None
        By bond: its ``name``, the ``face`` to trade, its clean ``price``, ``value`` and ``dv01``.
    cash_flows : Series
        What the book receives, by date.
    settlement, horizon : Timestamp
        The day of the values, and that to which the carry runs.
    funding : float
        The cost of money in the carry, in per cent a year.
    assumed : tuple of str
        Those of "face" and "funding" that were not given.
    simulated : bool
        Whether the curve's data was simulated.
    """

    bonds: pd.DataFrame
    totals: pd.Series
    key_dv01: pd.DataFrame
    keys: pd.DataFrame
    scenarios: pd.DataFrame
    hedge: pd.DataFrame | None
    cash_flows: pd.Series
    settlement: pd.Timestamp
    horizon: pd.Timestamp
    funding: float
    assumed: tuple[str, ...]
    simulated: bool
    _caveats: tuple[Caveat, ...]

    @property
    def caveats(self) -> tuple[str, ...]:
        """What was warned of."""
        return tuple(map(str, self._caveats))

    def plot(self) -> "Figure":
        """Draw the key-rate risk and the scenarios, with and without the hedge."""
        from gpfin._base.drawing import titled

        return titled(book_heading(self), 9, self._draw)

    def _draw(self, picture: "Figure") -> None:
        from gpfin.rates.discount.book_plots import draw_book

        draw_book(picture, self.keys, self.scenarios)

    def __repr__(self) -> str:
        return book_summary(self)


def book_risk(
    held: Positions,
    offered: Positions | None,
    keys: KeyMaturities,
    horizon: tuple[Any, Any],
    scenarios: Any,
    simulated: bool,
) -> BookRisk:
    """``horizon`` is the months and the funding, as the user gave them."""
    now, shifts = held.at_prices, _shifts(scenarios, held.today)
    until, caveats = Horizon.of(*horizon, now)
    lacking = {"face": held.table.column("face") is None, "funding": horizon[1] is None}
    faces = np.full(len(now.dirty), 100.0) if lacking["face"] else held.faces()
    per_face = now.key_dv01(keys)
    losses = faces[:, None] * per_face
    bonds = _bond_table(held, faces, per_face.sum(axis=1), until)
    by_key = pd.DataFrame({"book": losses.sum(axis=0)}, keys.labels)
    gains = pd.DataFrame(
        {"shift": list(map(str, shifts.values())), "book": _gains(now, faces, shifts)},
        pd.Index(list(shifts), name="scenario", tupleize_cols=False),
    )
    trades = None
    if offered is not None:
        offered_dv01 = offered.at_prices.key_dv01(keys)
        hedge = Hedge.of(losses, offered_dv01, keys)
        # What is left stands in the table by key.
        caveats += [caveat for caveat in hedge.caveats if caveat.kind != RISK_LEFT]
        trades = pd.DataFrame(_holdings(offered, hedge.faces), offered.terms.labels)
        trades["dv01"] = hedge.faces * offered_dv01.sum(axis=1)
        by_key["hedged"] = hedge.left
        gains["hedged"] = gains["book"] + _gains(offered.at_prices, hedge.faces, shifts)
    return BookRisk(
        bonds=bonds,
        totals=_totals(bonds),
        key_dv01=pd.DataFrame(losses, bonds.index, keys.labels),
        keys=by_key,
        scenarios=gains,
        hedge=trades,
        cash_flows=_cash_flows(now, faces),
        settlement=held.today,
        horizon=pd.Timestamp(until.day),
        funding=until.funding,
        assumed=tuple(name for name, is_lacking in lacking.items() if is_lacking),
        _caveats=(*held.caveats, *caveats),
        simulated=simulated,
    )


def _shifts(scenarios: Any, today: pd.Timestamp) -> dict[Any, Shift]:
    scenarios = _STANDARD_SCENARIOS if scenarios is None else scenarios
    if not isinstance(scenarios, Mapping):
        raise InputTypeError(
            f"scenarios must be a dict of shifts by name, not a {type(scenarios).__name__}"
        )
    if not 0 < len(scenarios) <= _MOST_SCENARIOS:
        raise InputError(f"scenarios needs from 1 to {_MOST_SCENARIOS:,} shifts")
    return {name: Shift.of(f"scenario {name!r}", move, today) for name, move in scenarios.items()}


def _gains(now: Valuation, faces: Array, shifts: dict[Any, Shift]) -> list[float]:
    return [float(faces @ (now.shifted(move).dirty - now.dirty) / 100) for move in shifts.values()]


def _holdings(positions: Positions, faces: Array) -> dict[str, Any]:
    quoted, now = positions.quoted_dirty, positions.at_prices
    dirty = np.where(np.isnan(quoted), now.dirty, quoted)
    return {
        "name": positions.table.titles(),
        "face": faces,
        "price": dirty - now.payments.accrued,
        "value": faces * dirty / 100,
    }


def _bond_table(held: Positions, faces: Array, dv01: Array, until: Horizon) -> pd.DataFrame:
    """``dv01`` is for a face of 1."""
    now = held.at_prices
    carry, roll_down = carry_and_roll_down(now, until)
    columns = _holdings(held, faces) | {
        "ytm": now.payments.yields(now.dirty).ytm,
        "z_spread_bp": held.z_spreads(),
        "duration": dv01 / (BASIS_POINT * now.dirty / 100),
        "convexity": now.convexities(),
        "dv01": faces * dv01,
        "carry": faces * carry / 100,
        "roll_down": faces * roll_down / 100,
    }
    return pd.DataFrame(columns, held.terms.labels)


def _totals(bonds: pd.DataFrame) -> pd.Series:
    totals, values = bonds[["face", "value", "dv01", "carry", "roll_down"]].sum(), bonds["value"]
    net = totals["value"] if abs(totals["value"]) > _NEGLIGIBLE * values.abs().sum() else np.nan
    totals["duration"] = totals["dv01"] / BASIS_POINT / net
    totals["convexity"] = values.to_numpy() @ bonds["convexity"].to_numpy() / net
    return totals.rename("total")


def _cash_flows(now: Valuation, faces: Array) -> pd.Series:
    payments = now.payments
    paid = payments.amounts > 0
    amounts = (faces[payments.bond_of] * payments.amounts / 100)[paid]
    dates = pd.Index(payments.dates[paid].astype("M8[us]"), name="date")
    return pd.Series(amounts, dates, name="amount").groupby(level=0).sum()
