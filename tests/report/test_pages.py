import pytest

import gpfin
from support import markets
from support.reports import SORTER, report

NAMES = ["<script>alert(1)</script>", 'a"&$\\frac{$', "日経\x07", "_x"]


def test_a_study_is_all_there_and_names_stay_text(tmp_path):
    prices = markets.prices(6).set_axis(NAMES, axis=1)
    study = gpfin.walk_forward(prices, n_evals=8, random_state=77)
    page = report(tmp_path, study, correlate=prices["_x"].rename("<b>VIX"))
    assert {
        study.verdict.sentence,
        study.blended.verdict.sentence,
        *NAMES,
        "correlation with <b>VIX",
    } <= set(page.texts)
    assert not page.tags & {"script", "b", "link", "iframe"}
    assert {NAMES[1], "日経 ", "_x", "<b>VIX", "trend_months", "drawdown"} <= page.drawn
    assert page.pictures == 8
    assert page.after("2015") == f"{(1 + study.returns['2015']).prod() - 1:.1%}"
    assert page.after("Sharpe ratio") == f"{study.stats['sharpe']:.2f}"
    assert (page.after("random_state"), page.after("gpfin")) == ("77", gpfin.__version__)
    assert (
        eval(page.after("strategy"), vars(gpfin) | {"TrendStrategy": gpfin.TrendStrategy})
        == study.strategy
    )


def test_a_backtest_shows_its_caveats_and_that_it_is_simulated(tmp_path):
    strategy = gpfin.TrendStrategy(max_vol=0.001, bounds=(0, 1), budget=1)
    with pytest.warns(gpfin.GpfinWarning):
        run = gpfin.backtest(gpfin.sample_prices(simulated=True), strategy, start="2022-10")
    page = report(tmp_path, run)
    assert "Decisions with no optimum" in page.texts
    assert any("data is SIMULATED" in text for text in page.texts)
    assert any("3 of 3 decisions had no optimum" in text for text in page.texts)


def test_curves_and_forecasts(tmp_path):
    yields = gpfin.sample_yields()
    curve = gpfin.fit_curve(yields.iloc[-1])
    assert report(tmp_path, curve).after("10Y") == f"{yields['10Y'].iloc[-1]:.3f}"
    runs = [gpfin.forecast(yields["2Y"][:300], model=model) for model in ("persistence", "arx")]
    assert report(tmp_path, runs).after("2Y arx") == "49"
    assert report(tmp_path, runs[0]).pictures == 1
    with pytest.raises(gpfin.InputError, match="same series and dates"):
        report(tmp_path, [runs[0], gpfin.forecast(yields["2Y"][:290], model="arx")])
    with pytest.raises(gpfin.InputError, match="correlate needs the result of walk_forward"):
        report(tmp_path, curve, correlate=yields)
    with pytest.raises(gpfin.InputError, match="not be a DataFrame"):
        report(tmp_path, yields)


def test_an_optimised_strategy_shows_its_benchmark_and_its_tables_in_short(tmp_path):
    prices = markets.prices(2, assets=40)
    sectors = dict(zip(prices, NAMES[:2] * 20, strict=True))
    strategy = gpfin.OptimizedStrategy(
        prices.pct_change(60)[60:] / 4,
        gpfin.RiskModel(factors=2),
        bounds=(0, dict.fromkeys(prices, 0.2)),
        budget=1,
        exposures={NAMES[0]: (sectors, 0.4, None)},
        benchmark_weights="equal",
        max_tracking_error=0.03,
    )
    costs = gpfin.Costs(impact=1, volume=markets.volumes(prices), capital=1e5)
    run = gpfin.backtest(prices, strategy, costs=costs)
    page = report(tmp_path, run, capacity=[1e4, 1e5])
    assert page.scripts == [SORTER]
    assert {"lead over the benchmark", "information ratio"} <= page.drawn
    assert f"40 assets by {NAMES[0]}" in page.after("strategy: exposures")
    assert page.after("strategy: bounds").startswith("(0.0, '40 assets, fingerprint")
    last = run.weights.iloc[-1]
    (opening,) = (text for text in page.texts if text.startswith("The last targets"))
    assert f"the {(last != 0).sum()} assets held" in opening
    assert page.tables["Weights"][0][1][0] == last.idxmax()
    equal = gpfin.backtest(prices, run.weights * 0 + 1 / 40).equity
    year = page.texts.index("year")
    assert page.texts[year + 2] == "benchmark"
    assert page.texts[year + 5] == f"{equal[page.texts[year + 3]].iloc[-1] - 1:.1%}"
