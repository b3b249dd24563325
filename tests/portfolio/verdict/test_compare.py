import numpy as np
import pandas as pd
import pytest

from gpfin import GpfinWarning, InputError, Integer, compare, walk_forward
from gpfin.portfolio.verdict import significance
from support import backtest_reference as reference
from support import markets

RETURNS = markets.prices(6, assets=8).pct_change().dropna()
ONE, OTHER = RETURNS["A0"], RETURNS["A1"]


def test_a_studys_own_returns_give_its_verdict():
    rates, space = markets.cash_rates(), {"trend_months": Integer(1, 4)}
    study = walk_forward(markets.prices(), space=space, lookback_months=6, cash_rate=rates)
    verdict = compare(study.returns, study.fixed.returns, cash_rate=rates)
    assert verdict.gain == pytest.approx(study.verdict.gain, abs=1e-4)
    assert verdict.gain_interval == pytest.approx(study.verdict.gain_interval, abs=1e-3)


def test_a_true_edge_is_found_and_worded_for_returns():
    better = compare(ONE + 0.0002, ONE)
    assert better.gain == pytest.approx(reference.sharpe(ONE + 0.0002) - reference.sharpe(ONE))
    assert (better.outcome, compare(ONE, ONE + 0.0002).outcome) == ("helped", "hurt")
    assert better.sentence.startswith("From 2010-01-04 to 2015-12-31, the strategy beat")
    assert "tun" not in str(better).lower()


@pytest.mark.parametrize("scale", [1, 3])
def test_the_same_returns_at_any_leverage_gain_nothing(scale):
    verdict = compare(ONE * scale, ONE)
    assert (verdict.gain, verdict.gain_interval, verdict.outcome) == (0, (0, 0), "inconclusive")


def test_dates_are_matched_by_local_day_and_holidays_are_compounded():
    prices = markets.prices(6, assets=8)["A0"]
    holidays = prices.drop(prices.index[7::10]).pct_change()
    elsewhere = holidays.shift(16, "h").tz_localize("America/New_York").iloc[::-1]
    assert compare(ONE.tz_localize("Asia/Tokyo"), elsewhere).gain == 0
    assert compare(ONE["2012":], ONE[:"2014"]).gain == 0
    with pytest.warns(GpfinWarning, match="has a hole, first before 2013-01-01"):
        assert compare(ONE, ONE.mask(ONE.index.year == 2012)).gain == 0


def test_monthly_returns_are_annualised_as_such():
    one, other = ((1 + daily).resample("ME").prod() - 1 for daily in (ONE, OTHER))
    expected = reference.sharpe(one, 12) - reference.sharpe(other, 12)
    assert compare(one.to_period("M"), other).gain == pytest.approx(expected)
    with pytest.raises(InputError, match="returns is daily, and benchmark is monthly"):
        compare(ONE, one)
    with pytest.raises(InputError, match="only 0 dates"):
        compare(one, other.shift(1, "D"))


def test_trials_give_the_deflated_ratio_and_the_overfitting():
    verdict = compare(ONE, OTHER, trials=RETURNS)
    assert verdict.candidates == 8
    assert verdict.hindsight_sharpe == pytest.approx(reference.sharpe(RETURNS).max())
    assert verdict.deflated_sharpe == pytest.approx(significance.deflated_best(RETURNS.to_numpy()))
    assert verdict.overfitting_probability == significance.overfitting_probability(
        RETURNS.to_numpy()
    )
    with pytest.warns(GpfinWarning, match="constant have no Sharpe ratio.*: deposit"):
        padded = compare(ONE, OTHER, trials=RETURNS.assign(deposit=1e-4))
    assert padded.deflated_sharpe == pytest.approx(verdict.deflated_sharpe)
    with pytest.warns(GpfinWarning, match="judged on .* from 2013-01-01"):
        late = compare(ONE, OTHER, trials=RETURNS.assign(A7=ONE["2013":]))
    assert late.hindsight_sharpe == pytest.approx(
        reference.sharpe(RETURNS["2013":].iloc[:, :7]).max()
    )


@pytest.mark.parametrize(
    ("given", "unit"),
    [
        (0.9 * (1 + ONE / 3).cumprod(), "prices"),
        (0.009 * (1 + ONE).cumprod(), "prices"),
        (1 + ONE, "1 plus returns"),
        (ONE.cumsum(), "running total"),
        (100 * ONE, "per cent"),
        (20 * ONE, "per cent"),
    ],
)
def test_other_units_are_refused(given, unit):
    for call in (
        lambda: compare(given, OTHER),
        lambda: compare(OTHER, given),
        lambda: compare(ONE, OTHER, trials=RETURNS.assign(A3=given)),
    ):
        with pytest.raises(InputError, match=unit):
            call()


def test_wild_or_steady_returns_are_accepted():
    wild = ONE.copy()
    wild.iloc[100] = 1.5
    bills = (markets.cash_rates(6).reindex(ONE.index, method="ffill") / 252).abs()
    assert np.isfinite([compare(wild, OTHER).gain, compare(ONE, bills).gain]).all()
    assert "too flat" in compare(ONE, pd.Series(1e-4, ONE.index)).sentence
    wild.iloc[200] = -1
    assert "the strategy ended in ruin" in compare(wild, OTHER).sentence


def test_calm_returns_in_per_cent_are_warned_of():
    with pytest.warns(GpfinWarning, match="divide by 100 if it is in per cent: benchmark"):
        compare(ONE, 9 * OTHER)


def tried_on_noise(seed, edge=0.0):
    """A benchmark, and forty tilts of it. Only the first has any edge."""
    draws = 0.01 * np.random.default_rng(seed).normal(size=(len(ONE), 41))
    trials = pd.DataFrame(draws[:, :1] + 0.3 * draws[:, 1:], ONE.index)
    trials[0] += edge
    best = trials[reference.sharpe(trials).idxmax()]
    return best, pd.Series(draws[:, 0], ONE.index), trials


def test_the_best_of_many_trials_on_noise_does_not_help():
    flattered, kept = 0, []
    for seed in range(8):
        best, benchmark, trials = tried_on_noise(seed)
        alone, verdict = compare(best, benchmark), compare(best, benchmark, trials=trials)
        assert (verdict.gain, verdict.gain_interval) == (alone.gain, alone.gain_interval)
        assert verdict.outcome == "inconclusive"
        assert verdict.expected_gain_interval[0] < 0 < verdict.expected_gain_interval[1]
        kept.append(verdict.expected_gain / verdict.gain)
        assert (
            f"among 40 trials, expect a gain of {verdict.expected_gain:+z.2f}" in verdict.sentence
        )
        assert ("for the only one tried" in verdict.sentence) == (alone.outcome == "helped")
        flattered += alone.outcome == "helped"
    assert flattered >= 3
    assert np.mean(kept) < 0.25


def test_a_true_edge_survives_the_trials():
    best, benchmark, trials = tried_on_noise(0, edge=0.0005)
    verdict = compare(
        best, benchmark, trials=trials.drop(trials.index[5::50]).assign(same=benchmark)
    )
    low, high = verdict.expected_gain_interval
    assert verdict.outcome == "helped"
    assert 0 < low < np.sqrt(252) * 0.0005 / np.hypot(0.01, 0.003) < high


def test_figures_that_seem_to_disagree_are_explained():
    _, benchmark, trials = tried_on_noise(3)
    trials = trials - trials.mean() + 0.001
    verdict = compare(trials[0], benchmark, trials=trials)
    assert verdict.deflated_sharpe > 0.95 < verdict.overfitting_probability
    assert verdict.sentence.endswith("beats cash, but which of them is best is luck.")
    assert " ".join(str(verdict).split()).count("which of them is best") == 1


def test_simulated_returns_are_labelled():
    returns = ONE.copy()
    returns.attrs["simulated"] = True
    assert "on SIMULATED returns" in compare(returns, OTHER).sentence
