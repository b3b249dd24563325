"""What holds for every kind of strategy, on every calendar."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gpfin import (
    InputError,
    Integer,
    OptimizedStrategy,
    RiskModel,
    Strategy,
    TrendStrategy,
    backtest,
    walk_forward,
)
from gpfin._base.checks import integer
from gpfin.cli.main import main
from gpfin.portfolio.strategies.function_engines import WholeHistoryEngine
from gpfin.portfolio.strategies.interface import BaseStrategy
from support import markets

PRICES = markets.ragged(5)
DATA = {"cash_rate": markets.cash_rates(), "universe": markets.membership(PRICES)}
FEES = {"cost_bps": 7, "borrow_bps": 60, "short_bps": 30}
CALENDARS = ["daily", "weekly", "monthly", "month-end", "quarterly", "yearly", PRICES.index[::37]]
pytestmark = pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")


def momentum(past, days=20):
    return np.sign(past.to_numpy()[-1] - past.to_numpy()[-days]) / 4


def halfway(past, held, days=20):
    return (held.to_numpy() + momentum(past, days)) / 2


def contrary(past):
    return -momentum(past)


def inverse_volatility(prices, days):
    weights = 1 / prices.pct_change().rolling(days).std().replace(0, np.nan)
    return weights.div(weights.sum(axis=1), axis=0)


@dataclass(frozen=True)
class InverseVolatility(BaseStrategy):
    """A strategy that gpfin does not ship, added as the manual says."""

    days: int = 21

    def __post_init__(self):
        integer("days", self.days, at_least=2, at_most=250)

    def _history_months(self, space):
        return 12

    def _engine(self, market, trials):
        return WholeHistoryEngine(self, market, trials, inverse_volatility, ["days"])


# Each has a parameter that a study can tune from 2 to 12, or None.
STRATEGIES = {
    "trend": (TrendStrategy(trend_months=3, risk_months=3), None),
    "held": (TrendStrategy(risk_months=3, penalty_from="held", trade_penalty=0.01), "trend_months"),
    "calibrated": (TrendStrategy(risk_months=3, calibrate_risk=True, covariance="ewma"), None),
    "signal": (TrendStrategy(expected_returns=contrary), None),
    "function": (Strategy(momentum), None),
    "function of holdings": (Strategy(halfway), "days"),
    "whole history": (
        Strategy(lambda prices: np.sign(prices.diff(20)) / 4, whole_history=True),
        None,
    ),
    "optimized": (
        OptimizedStrategy(
            lambda prices, days=20: prices.pct_change(days),
            RiskModel(18, factors=2),
            whole_history=True,
            check_look_ahead=False,
            benchmark_weights="equal",
            max_tracking_error=0.05,
            max_turnover=0.5,
        ),
        "days",
    ),
    "table": (markets.random_weights(PRICES), None),
    "inverse volatility": (InverseVolatility(), "days"),
}


def altered(cut):
    """Return the prices, and the rates and membership, all changed from row ``cut`` on."""
    day, prices = PRICES.index[cut], PRICES.copy()
    prices.iloc[cut:] *= np.random.default_rng(cut).uniform(0.97, 1.03, prices.iloc[cut:].shape)
    prices.iloc[cut:, 0] = np.nan
    rates, universe = (table.copy() for table in DATA.values())
    rates[day], universe.loc[day] = 0.15, [False, True, False, True, True]
    rates[rates.index > day], universe[universe.index > day] = 0.0, False
    return prices, {"cash_rate": rates, "universe": universe}


def assert_same_until(day, one, other, tables):
    for name in tables:
        before, after = (pd.DataFrame(getattr(run, name))[:day] for run in (one, other))
        assert_frame_equal(before, after, check_exact=True, check_freq=False)


@pytest.mark.parametrize("calendar", range(len(CALENDARS)))
@pytest.mark.parametrize("kind", STRATEGIES)
@settings(max_examples=3)
@given(cut=st.integers(600, 1250), lag=st.integers(0, 2), funded=st.booleans())
def test_the_future_changes_nothing_and_the_parts_add_up(kind, calendar, cut, lag, funded):
    options = FEES | {"rebalance": CALENDARS[calendar], "lag": lag, "funded": funded}
    (prices, data), last = altered(cut), PRICES.index[cut - 1]
    one = backtest(PRICES, STRATEGIES[kind][0], **DATA, **options)
    other = backtest(prices, STRATEGIES[kind][0], **data, **options)
    assert_same_until(last, one, other, ["weights", "equity", "exposure", "contributions"])
    for run in (one, other):
        assert run.contributions.index.equals(run.returns.index)
        assert_allclose(run.contributions.sum(axis=1), run.returns, rtol=0, atol=1e-13)


@pytest.mark.parametrize("rebalance", ["month-end", "quarterly"])
@pytest.mark.parametrize("kind", [kind for kind, (_, name) in STRATEGIES.items() if name])
def test_the_future_changes_nothing_in_a_study(kind, rebalance):
    strategy, name = STRATEGIES[kind]
    options = FEES | {"space": {name: Integer(2, 12)}, "n_evals": 4, "lookback_months": None}
    prices, data = altered(1000)
    one, other = (
        walk_forward(table, strategy, rebalance=rebalance, **dated, **options)
        for table, dated in ((PRICES, DATA), (prices, data))
    )
    assert_same_until(PRICES.index[999], one, other, ["weights", "equity", "parameters"])
    assert_allclose(one.contributions.sum(axis=1), one.returns, rtol=0, atol=1e-13)


def test_a_new_kind_of_strategy_is_checked_tuned_and_run_by_the_command(tmp_path, capsys):
    with pytest.raises(InputError, match="days must be"):
        walk_forward(PRICES, InverseVolatility(), space={"days": Integer(1, 9)})
    (tmp_path / "mine.py").write_text(
        f"import sys\nstrategy = sys.modules[{__name__!r}].InverseVolatility()\n"
    )
    PRICES.to_csv(tmp_path / "prices.csv")
    command = ["backtest", f"{tmp_path}/prices.csv", "--strategy", f"{tmp_path}/mine.py:strategy"]
    assert main([*command, "--param", "days=40", "--json"]) == 0
    sharpe = backtest(PRICES, InverseVolatility(40)).stats["sharpe"]
    assert json.loads(capsys.readouterr().out)["fixed"]["sharpe"] == pytest.approx(sharpe)
    assert main([*command, "--param", "weeks=4"]) != 0
    assert "--param has weeks" in capsys.readouterr().err
