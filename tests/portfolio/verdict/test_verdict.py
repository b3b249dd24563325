import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gpfin import GpfinWarning, InputError, Integer, TrendStrategy, backtest, compare, walk_forward
from gpfin._base.critical_values import critical_t
from gpfin.portfolio.verdict import significance
from support import backtest_reference as reference
from support import markets

SPACE = {"trend_months": Integer(1, 12)}
GRID = {"space": SPACE, "search": "grid", "lookback_months": 12}


@pytest.fixture(scope="module")
def study():
    return walk_forward(markets.prices(7), cost_bps=3, **GRID)


def test_the_deflated_sharpe_ratio_of_bailey_and_lopez_de_prados_example():
    # An annual 2.5 over five years of 250 days, the best of 100 trials of annual variance 1/2.
    deflated = significance.deflated_sharpe(2.5 / np.sqrt(250), 1250, -3, 10, 100, 0.5 / 250)
    assert deflated == pytest.approx(0.9004, abs=5e-5)


@pytest.mark.parametrize("dof", [1, 2, 3, 11, 12, 250, 5001])
def test_students_reach_is_scipys(dof):
    assert critical_t(dof, 0.95) == pytest.approx(stats.t.ppf(0.975, dof), 1e-10)


def test_the_deflated_ratio_takes_its_moments_from_the_best_column():
    returns = np.random.default_rng(0).exponential(size=(300, 9)) - 0.95
    ratios = returns.mean(axis=0) / returns.std(axis=0, ddof=1)
    best = returns[:, ratios.argmax()]
    shape = stats.skew(best), stats.kurtosis(best, fisher=False)
    expected = significance.deflated_sharpe(ratios.max(), 300, *shape, 9, ratios.var(ddof=1))
    assert significance.deflated_best(returns) == pytest.approx(expected)


@pytest.mark.parametrize("columns", [6, 7])
def test_the_overfitting_probability_equals_brute_force(columns):
    returns = np.random.default_rng(columns).normal(np.linspace(0, 0.2, columns), 1, (160, columns))
    parts, logits = np.split(returns, 8), []
    for chosen in itertools.combinations(range(8), 4):
        inside, outside = (
            reference.sharpe(
                pd.DataFrame(np.vstack([parts[at] for at in range(8) if (at in chosen) == side]))
            )
            for side in (True, False)
        )
        rank = outside.rank()[inside.idxmax()] / (columns + 1)
        logits.append(np.log(rank / (1 - rank)))
    expected = np.mean(1 - np.sign(logits)) / 2
    assert significance.overfitting_probability(returns, 8) == pytest.approx(expected)


def test_the_interval_of_normal_returns_has_the_width_known_in_closed_form():
    pair = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 5000)
    low, high = significance.gain_interval(pair, 5, seed=0)
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(2 * (1 - 0.8) / 5000), rel=0.08)


def test_blocks_widen_the_interval_of_dependent_returns():
    pair = np.random.default_rng(0).normal(size=(500, 2)).repeat(9, axis=0)
    low, high = significance.gain_interval(pair, 90, seed=0)
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(2 / 500), rel=0.15)


def test_the_verdict_is_of_the_runs_beside_it(study):
    verdict, prices = study.verdict, markets.prices(7)
    assert verdict.gain == pytest.approx(study.stats["sharpe"] - study.fixed.stats["sharpe"])
    assert verdict.gain_interval[0] < verdict.gain < verdict.gain_interval[1]
    equal = reference.equity(prices, study.weights * 0 + 0.25, cost_bps=3)
    assert_allclose(study.equal_weight.equity, equal)
    assert study.summary().splitlines()[-1] == verdict.sentence

    runs = [
        backtest(prices, TrendStrategy(trend_months=months), start=equal.index[0], cost_bps=3)
        for months in range(1, 13)
    ]
    returns = np.column_stack([run.returns for run in runs])
    assert verdict.hindsight_sharpe == pytest.approx(max(run.stats["sharpe"] for run in runs))
    assert verdict.deflated_sharpe == pytest.approx(significance.deflated_best(returns))
    assert verdict.overfitting_probability == significance.overfitting_probability(returns)


def test_what_followed_is_the_same_score_on_the_next_months(study):
    assert study.scores["seen"].equals(study.trials.groupby("date")["value"].max())
    at_decisions = study.equity[study.weights.index]
    assert_allclose(study.scores["followed"], at_decisions.shift(-12) / at_decisions - 1)
    assert study.verdict.score_seen == pytest.approx(study.scores["seen"][:-12].mean())


@pytest.mark.filterwarnings("ignore:.*well above the ceiling")
def test_luck_is_seldom_called_help_and_a_planted_change_is_found():
    def outcomes(make, runs):
        return [walk_forward(make(seed), **GRID).verdict.outcome for seed in range(runs)]

    assert outcomes(markets.random_walks, 40).count("helped") <= 2
    assert outcomes(markets.changing_trends, 10).count("helped") >= 7


@pytest.mark.filterwarnings("ignore:.*well above the ceiling")
def test_tuning_for_the_wrong_thing_hurts():
    options = GRID | {"objective": lambda returns: -returns.sum()}
    verdict = walk_forward(
        markets.changing_trends(0, drift=0.5), TrendStrategy(trend_months=2), **options
    ).verdict
    assert verdict.outcome == "hurt"
    assert verdict.sentence.startswith("Tuning hurt: it lowered the Sharpe ratio")


def test_an_inconclusive_verdict_says_what_it_could_have_seen(study):
    returns, other = study.returns, study.fixed.returns
    level = (
        returns + (reference.sharpe(other) - reference.sharpe(returns)) * returns.std() / 252**0.5
    )
    verdict = compare(level, other)
    assert verdict.outcome == "inconclusive"
    assert verdict.sentence.endswith(f"would have shown is {verdict.detectable_gain:.2f}.")
    lift = verdict.detectable_gain * returns.std() / 252**0.5
    outcomes = [compare(level + share * lift, other).outcome for share in (0.9, 1.1)]
    assert outcomes == ["inconclusive", "helped"]


def test_a_short_run_claims_nothing():
    verdict = walk_forward(markets.prices(), start="2014-06", **GRID).verdict
    assert "too short" in verdict.sentence
    assert np.isnan([*verdict.gain_interval, verdict.score_followed, verdict.deflated_sharpe]).all()


def test_ruin_of_the_tuned_run_alone_is_harm():
    prices, space = markets.prices(), {"max_vol": Integer(40, 40)}
    with pytest.warns(GpfinWarning):
        study = walk_forward(prices, TrendStrategy(ridge=0), space=space)
    assert (study.verdict.outcome, study.fixed.ruined_on) == ("hurt", None)
    assert "ruin" in study.verdict.sentence


def test_parameters_are_correlated_with_the_latest_value_of_a_series(study):
    series = markets.prices(7, seed=5)["A0"].iloc[::7].rename("index")
    table, found = study.parameter_stats(series), study.parameters["trend_months"]
    expected = [found.mean(), found.std(), found.corr(series.asof(found.index))]
    assert_allclose(table.loc["trend_months", ["mean", "std", "correlation with index"]], expected)
    with pytest.raises(InputError, match="index has a value on 0 of the decision dates"):
        study.parameter_stats(series[:"2010"])
