"""What holds for every charge on trades or on positions, and so for a new one."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpfin import Costs, InputError, OptimizedStrategy, Real, backtest, walk_forward, write_report
from gpfin.portfolio.costs.charges import per_trade, per_year
from support import backtest_reference as reference
from support import markets

PRICES = markets.prices(2)
WEIGHTS, ONES = markets.random_weights(PRICES)[7:], PRICES * 0 + 1
pytestmark = pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")


@dataclass(frozen=True, eq=False, repr=False)
class MoreCosts(Costs):
    """Two charges that gpfin does not ship, added as the manual says."""

    ticket: float = field(
        default=0.0, metadata=per_trade("a share", lambda fee, prices: 10_000 * fee / prices)
    )
    custody_bps: float = field(default=0.0, metadata=per_year("bp a year for custody"))


# Each has an amount, and what that comes to in basis points of trades and of positions.
CHARGES = {
    "bps": (7.0, 7 * ONES, 0),
    "holding_bps": (40.0, 0 * ONES, 40),
    "ticket": (0.25, 2500 / PRICES, 0),
    "custody_bps": (30.0, 0 * ONES, 30),
}
every_charge = pytest.mark.parametrize("name", CHARGES)


def costs_of(name, times=1):
    return MoreCosts(**{name: times * CHARGES[name][0]})


def test_every_charge_is_here():
    assert MoreCosts._every_charge().keys() == CHARGES.keys()


@every_charge
def test_a_run_and_its_orders_pay_it_and_say_so(name, tmp_path):
    amount, on_trades, on_positions = CHARGES[name]
    run = backtest(PRICES, WEIGHTS, costs=costs_of(name))
    equity = reference.ledger(PRICES, run.weights, cost_bps=on_trades, holding_bps=on_positions)[0]
    assert_allclose(run.equity, equity, rtol=0, atol=1e-12)
    assert run.stats["costs_contribution"] < 0
    orders = run.orders(1e6)
    assert_allclose(orders["cost"], orders["value"].abs() * on_trades.iloc[-1] / 10_000)
    assert f"costs {amount:g} " in run.summary()
    write_report(run, tmp_path / "run.html")
    unit = MoreCosts._every_charge()[name].unit
    assert f"{amount:g} {unit}" in (tmp_path / "run.html").read_text(encoding="utf-8")


@every_charge
def test_the_optimiser_is_charged_it(name):
    _, on_trades, on_positions = CHARGES[name]
    strategy = OptimizedStrategy(PRICES.pct_change(60), max_vol=None, risk_aversion=20)
    charged, same, free = (
        backtest(PRICES, strategy, costs=costs).weights
        for costs in (costs_of(name), Costs(on_trades, holding_bps=on_positions), Costs())
    )
    assert_allclose(charged, same, atol=1e-9)
    assert np.abs(charged - free).max(axis=None) > 1e-4


@every_charge
def test_it_is_checked_and_a_checkpoint_knows_it(name, tmp_path):
    with pytest.raises(InputError, match=f"{name} must be"):
        costs_of(name, -1)
    options = {"space": {"ridge": Real(0.1, 1)}, "n_evals": 2, "lookback_months": 6}
    options["checkpoint"] = tmp_path / "study"
    walk_forward(PRICES, costs=costs_of(name), **options)
    with pytest.raises(InputError, match=f"{name} is {CHARGES[name][0]:g}, not"):
        walk_forward(PRICES, costs=costs_of(name, 2), **options)
