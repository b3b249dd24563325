"""Many assets, for which the core takes other routes to the same weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpfin import Categorical, Integer, Real, TrendStrategy, allocate, backtest, walk_forward
from support import backtest_reference as reference
from support import markets

pytestmark = pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
PRICES = markets.prices(years=2, assets=140) ** np.linspace(0.2, 3, 140)
LONG_ONLY = {"bounds": (0, 0.1), "budget": 1, "max_vol": 0.12}


def moments(date, strategy):
    window = PRICES[reference.back(PRICES.index, date, strategy.risk_months) : date]
    cov = 252 * window.pct_change()[1:].cov().to_numpy()
    cov += strategy.shrinkage * (np.diag(cov.diagonal()) - cov)
    mu = PRICES.loc[date] / PRICES.loc[reference.back(PRICES.index, date, 12)] - 1
    return mu.to_numpy(), cov


@pytest.mark.parametrize("shrinkage", [0.0, 0.3])
@pytest.mark.parametrize("risk_months", [1, 3, 9])
def test_a_short_window_gives_the_weights_of_its_dense_covariance(risk_months, shrinkage):
    strategy, held = TrendStrategy(risk_months=risk_months, shrinkage=shrinkage), np.zeros(140)
    for date, target in backtest(PRICES, strategy, end="2011-05").weights.iterrows():
        held = reference.allocate(*moments(date, strategy), held, 0.1, 0.05)
        assert_allclose(target, held, atol=1e-8)


@pytest.mark.parametrize("limits", [LONG_ONLY, {"max_leverage": 2, "trade_penalty": 0.01}])
@pytest.mark.parametrize("shrinkage", [0.0, 0.3])
def test_so_it_does_under_limits(limits, shrinkage):
    strategy, held = TrendStrategy(risk_months=2, shrinkage=shrinkage, **limits), np.zeros(140)
    for date, target in backtest(PRICES, strategy, end="2011-05").weights.iterrows():
        held = allocate(*moments(date, strategy), previous=held, **limits).weights
        assert_allclose(target, held, atol=1e-7)


@pytest.mark.parametrize("limits", [{}, LONG_ONLY])
def test_a_study_depends_on_neither_its_start_nor_its_threads(limits):
    space = {
        "ridge": Real(0.01, 2, log=True),
        "risk_months": Integer(1, 5),
        "shrinkage": Categorical([0.2, "ledoit-wolf"]),
    }
    options = {"space": space, "lookback_months": 3, "n_evals": 10}
    strategy = TrendStrategy(**limits)
    whole = walk_forward(PRICES, strategy, start="2011-07", **options)
    late = walk_forward(PRICES, strategy, start="2011-10", n_jobs=3, **options)
    assert late.trials.equals(whole.trials[-len(late.trials) :].reset_index(drop=True))
    best = late.trials.loc[late.trials["value"][-10:].idxmax()]
    alone = TrendStrategy(**limits, **best[list(space)])
    total_return = backtest(PRICES, alone, start="2011-09", end=best["date"]).stats["total_return"]
    assert total_return == pytest.approx(best["value"], abs=1e-8)
