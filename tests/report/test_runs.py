"""A run's report: the user's words, the groups, the costs, and one scale throughout."""

import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import gpfin
from gpfin.report.blocks import Picture
from support import markets
from support.reports import SORTER, report

PRICES, SECTORS = markets.stocks(3, 60)
WEIGHTS = markets.random_weights(PRICES, 21) / 10
COSTS = gpfin.Costs(bps=5, impact=1, volume=markets.volumes(PRICES), capital=1e8, holding_bps=20)
RUN = gpfin.backtest(PRICES, WEIGHTS, costs=COSTS, cash_rate=0.02)
YEARS = (RUN.equity.index[-1] - RUN.equity.index[0]).days / 365.25


@pytest.fixture(autouse=True)
def pictures(monkeypatch):
    """By description, a function that draws the picture and returns its panels."""
    found = {}

    def keep(description, draw, *data):
        def panels():
            draw(picture := Figure(figsize=(9, 3)), *data)
            return picture.axes

        found[description] = panels
        return Picture(description, "", "")

    monkeypatch.setattr(Picture, "of", keep)
    return found


def test_groups_add_up_to_the_return_and_the_volatility(tmp_path, pictures):
    with pytest.warns(gpfin.GpfinWarning, match="no asset of the run: GONE$") as warned:
        page = report(tmp_path, RUN, groups=dict(SECTORS[2:]) | {"GONE": "x", "A2": None})
    assert warned[0].filename.endswith("reports.py")
    rows = page.rows("Return and risk by group")
    groups = SECTORS[3:].reindex(RUN.contributions.columns, fill_value="Costs and cash")
    groups[:3] = "No group"
    parts = RUN.contributions.T.groupby(groups).sum().T
    earned = parts.sum() / YEARS
    risks = parts.apply(RUN.returns.cov) / RUN.returns.std() * 252**0.5
    assert risks.sum() == pytest.approx(RUN.stats["volatility"])
    for name in parts:
        assert rows[name]["return"] == f"{earned[name]:z.2%}"
        assert rows[name]["risk"] == f"{risks[name]:z.2%}"
    assert rows["Compounding"]["return"] == f"{RUN.stats['annual_return'] - earned.sum():z.2%}"
    assert rows["Total"]["return"] == page.after("Annual return")
    assert rows["Total"]["risk"] == page.after("Realised volatility")
    assert (rows["No group"]["assets"], rows["Total"]["assets"]) == ("3", "60")
    targets = RUN.weights.reindex(RUN.equity.index).ffill()[["A0", "A1", "A2"]].sum(axis=1)
    assert rows["No group"]["mean target"] == f"{targets.mean():z.2%}"
    (panel,), names = pictures["Each group's return and risk"](), list(rows)[:5]
    assert_allclose([bar.get_width() for bar in panel.patches], [*earned[names], *risks[names]])


def test_many_assets_lead_with_the_largest_and_all_are_there(tmp_path):
    page = report(tmp_path, RUN)
    leading, every = (page.rows("Return and risk by asset", at) for at in (0, 1))
    earned = RUN.contributions[PRICES.columns].sum() / YEARS
    assert list(every) == list(earned.sort_values(ascending=False).index)
    assert earned.abs().idxmax() in leading
    rest = earned.drop(list(leading)[:15]).sum()
    assert leading["45 other assets"]["return"] == f"{rest:z.2%}"
    assert page.scripts == [SORTER]


def test_costs_by_kind_and_the_assumptions(tmp_path, pictures):
    page = report(tmp_path, RUN)
    rows = page.rows("Costs and turnover")
    for kind in ("spread", "impact", "holding"):
        paid = RUN.contributions[kind].sum() / YEARS
        assert rows[f"{kind.capitalize()} costs"]["a year"] == f"{paid:.2%}"
    assert float(rows["Spread costs"]["bp of the value traded"]) == pytest.approx(-5, abs=0.1)
    assert rows["Holding costs"]["bp of the value traded"] == ""
    assert page.after("Lag") == "Trades come 1 day after their decision."
    assert page.after("Costs").startswith("5 bp of the value traded; market impact")
    assert page.after("Capital").startswith("100 million")
    assert page.after("Look-ahead").startswith("Not tested")
    turnover, costs = pictures["Turnover and costs through time"]()
    assert turnover.lines[0].get_ydata()[-1] == pytest.approx(RUN.turnover["2012"].sum())
    assert_allclose(
        costs.collections[0].get_paths()[0].vertices[:, 1].min(),
        RUN.contributions["spread"].resample("ME").sum().rolling(12, 1).sum().min(),
    )


def test_curves_are_at_the_scale_of_the_tables(tmp_path, pictures):
    prices = markets.prices(4)
    blend = gpfin.blend(prices, n_sets=4, benchmark=prices["A0"])
    page = report(tmp_path, blend)
    above, below = pictures["Equity and drawdown"]()
    runs = {"equal weight": blend.equal_weight, "fixed": blend.fixed, "blended": blend}
    for at, (name, run) in enumerate(runs.items(), 1):
        assert_allclose(above.lines[at].get_ydata(), run.equity)
        deepest = page.rows("Key figures")["Maximum drawdown"][name]
        assert f"{below.lines[at].get_ydata().min():.2%}" == deepest
    benchmark = prices["A0"][blend.equity.index]
    assert_allclose(above.lines[0].get_ydata(), benchmark / benchmark.iloc[0])


def test_capacity_is_drawn_with_the_signs_of_its_table(tmp_path, pictures):
    report(tmp_path, RUN, capacity=(table := RUN.capacity([1e7, 1e8])))
    _, below = pictures["The Sharpe ratio and the costs by capital"]()
    assert_allclose(below.lines[-1].get_ydata(), table["costs_contribution"])


def test_a_benchmark_has_no_return_for_a_year_that_it_covers_in_part(tmp_path):
    benchmark = PRICES["A0"]["2010-07":]
    with pytest.warns(gpfin.GpfinWarning, match="benchmark covers only"):
        run = gpfin.backtest(PRICES, WEIGHTS, benchmark=benchmark)
    rows = report(tmp_path, run).rows("Returns by year")
    assert rows["2010"]["benchmark"] == ""
    assert (
        rows["2011"]["benchmark"] == f"{benchmark['2011-12-30'] / benchmark['2010-12-31'] - 1:.1%}"
    )


@pytest.mark.parametrize("case", ["ruined", "idle", "two rows", "one row", "tuples", "numbers"])
def test_odd_runs(tmp_path, pictures, case):
    prices = markets.prices(2, 3).tz_localize("Asia/Tokyo")
    labels = {"tuples": [("a", 1), ("a", 2), ("b", 1)], "numbers": [2, 0, 1]}
    prices.columns = pd.Index(labels.get(case, ["cash", "B", "C"]), tupleize_cols=False)
    first = {"two rows": -2, "one row": -1}.get(case, 0)
    size = {"ruined": 30.0, "idle": 0.0}.get(case, 0.3)
    weights = pd.DataFrame(size, prices.index[first::5], prices.columns)
    with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
        run = gpfin.backtest(prices, weights, cost_bps=5, lag=0)
    page = report(tmp_path, run, groups={prices.columns[0]: 45.0})
    assert (run.ruined_on is not None) == (case == "ruined")
    rows = page.rows("Return and risk by group")
    assert {"45", "No group"} < set(rows)
    assert rows["Total"]["risk"] == page.after("Realised volatility")
    assert rows["Total"]["return"] == page.rows("Key figures")["Annual return"]["strategy"]
    assert set(map(str, prices.columns)) < set(page.rows("Return and risk by asset"))
    assert not {"nan", "nan%", "inf%"} & set(" ".join(page.texts).split())
    if case in ("ruined", "idle", "one row"):
        assert all(panels() for panels in pictures.values())


def test_a_blend_of_returns_and_a_verdict(tmp_path, pictures):
    variants = PRICES.pct_change().iloc[1:, :40]
    variants.attrs["simulated"] = True
    blend = gpfin.blend_returns(variants, cash_rate=0.02)
    page = report(tmp_path, blend)
    figures = page.rows("Key figures")
    sharpes = {name: float(text) for name, text in figures["Sharpe ratio"].items()}
    assert sharpes["blended"] - sharpes["average"] == pytest.approx(blend.verdict.gain, abs=0.01)
    assert page.tables["The worst drawdowns"][0][1][0] == figures["Maximum drawdown"]["blended"]
    year = (1 + blend.average["2011"]).prod() - 1
    assert page.rows("Returns by year")["2011"]["average"] == f"{year:.1%}"
    assert next(iter(page.rows("Shares"))) == blend.shares.iloc[-1].idxmax()
    assert any("data is SIMULATED" in text for text in page.texts)
    average = pictures["Equity and drawdown"]()[0].lines[0].get_ydata()
    assert_allclose(average[1:], np.cumprod(1 + blend.average))
    assert pictures["The shares through time"]()

    verdict = gpfin.compare(variants["A0"], variants["A1"], trials=variants)
    page = report(tmp_path, verdict, title="<i>A & B", notes="One\nline\n\n</p><script>Two")
    assert {verdict.sentence, "<i>A & B", "One\nline", "</p><script>Two"} <= set(page.texts)
    assert not page.tags & {"i", "script"}
    assert page.after("less the benchmark's") == f"{verdict.gain:+.2f}"
    with pytest.raises(gpfin.InputError, match="groups needs the result of backtest"):
        report(tmp_path, verdict, groups=SECTORS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"title": 3}, "title must be text"),
        ({"title": " "}, "title is blank"),
        ({"notes": ["a"]}, "notes must be text"),
        ({"groups": ["a"]}, "dict or a Series"),
        ({"groups": {"bonds": ["A0", "A1"]}}, "gives bonds a list"),
        ({"groups": {"a0": "x"}}, "none of the assets, which are 'A0'.* it has 'a0'"),
        ({"groups": SECTORS.iloc[[0, 0]]}, "gives A0 twice"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, message):
    with pytest.raises(gpfin.InputError, match=message):
        report(tmp_path, RUN, **options)
    assert not list(tmp_path.iterdir())
