"""Runs made again at other capitals."""

import dataclasses

import pytest
from numpy.testing import assert_array_equal

from gpfin import (
    Costs,
    GpfinWarning,
    InputError,
    Real,
    Strategy,
    backtest,
    blend,
    walk_forward,
    write_report,
)
from support import markets

PRICES = markets.prices(3)
COSTS = Costs(2, 1, markets.volumes(PRICES), 1e6)
STUDY = {"lookback_months": 3, "n_evals": 4, "start": "2012-09", "objective": "sharpe"}
RULE = Strategy(lambda prices, size=1.0: size * prices.pct_change(20), whole_history=True)


@pytest.mark.filterwarnings("ignore:.*well above the ceiling")
@pytest.mark.parametrize(
    ("job", "options"),
    [
        (backtest, {"start": "2011-06", "end": "2012-06"}),
        (backtest, {"strategy": markets.random_weights(PRICES)[9:]}),
        (blend, {"space": {"ridge": Real(0.01, 1)}, "n_sets": 3}),
        (walk_forward, {"space": {"ridge": Real(0.01, 1)}, "retune": "quarterly", **STUDY}),
        (walk_forward, {"strategy": RULE, "space": {"size": Real(0.1, 3)}, **STUDY}),
    ],
)
def test_each_row_is_the_same_call_at_that_capital(job, options, tmp_path):
    saved = tmp_path / "saved"
    run = job(
        PRICES, costs=COSTS, **options, **({"checkpoint": saved} if "n_evals" in options else {})
    )
    before = [path.read_bytes() for path in tmp_path.iterdir()]
    table = run.capacity([3e7, 1e6])
    assert [path.read_bytes() for path in tmp_path.iterdir()] == before
    larger = job(PRICES, costs=dataclasses.replace(COSTS, capital=3e7), **options)
    assert table.to_dict("index") == {3e7: larger.stats, 1e6: run.stats}
    assert table.index.name == "capital"
    if job is not backtest:
        assert run.fixed.capacity([3e7]).loc[3e7].to_dict() == larger.fixed.stats
        assert run.orders(1e9)["weight"].equals(run.trade_now({})["target"])


@pytest.mark.usefixtures("unrendered_reports")
def test_the_plot_and_the_report_show_the_table(tmp_path):
    run = backtest(PRICES, costs=COSTS)
    with pytest.warns(GpfinWarning, match="in the 1,000 trillion run, equity fell to zero"):
        table = run.capacity([1e15, 1e7, 1e16])
    for given, shown in ((table, table.sort_index()), ([1e7], table.loc[[1e7]])):
        above, below = run.plot_capacity(given).axes
        assert_array_equal(above.lines[0].get_xydata(), shown["sharpe"].reset_index())
        assert_array_equal(below.lines[-1].get_ydata(), -shown["costs_contribution"])
    write_report(run, tmp_path / "r.html", capacity=table)
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    for words in (
        "Capacity",
        "10 million",
        "Impact costs",
        "Financing",
        "as money",
        "fell to zero",
    ):
        assert words in html
    with pytest.raises(InputError, match="one that capacity returned"):
        run.plot_capacity(table[["sharpe"]])


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="the same at any capital"):
        backtest(PRICES, cost_bps=5).capacity([1e6])
    run = backtest(PRICES, costs=COSTS)
    for capitals, words in (([], "empty"), ([0], "above 0"), ("5e7", "a list of amounts")):
        with pytest.raises(InputError, match=words):
            run.capacity(capitals)
