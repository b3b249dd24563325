import json
import re
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import Integer, Real, TrendStrategy, blend, kernels, walk_forward
from support import markets

QUICK = ["--start", "2014-09", "--n-evals", "10"]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "prices.csv"
    markets.prices().rename(columns={"A0": "=SUM(A1)"}).to_csv(path)
    return path


def test_the_table_goes_to_stdout_and_progress_to_a_terminal(gpfin, file, monkeypatch):
    status, out, err = gpfin("backtest", file, *QUICK, "--progress")
    assert status == 0
    study = walk_forward(markets.prices(), start="2014-09", n_evals=10)
    assert study.blended.verdict.sentence in out
    assert study.summary() in out
    assert "tuning" in err
    assert gpfin("backtest", file, *QUICK) == (0, out, "")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "tuning" in gpfin("backtest", file, *QUICK)[2]
    assert gpfin("backtest", file, *QUICK, "--quiet") == (0, out, "")


def test_every_flag_reaches_the_study(gpfin, file):
    strategy = {
        "trend_months": 5,
        "risk_months": 4,
        "ridge": 0.3,
        "max_vol": 0.08,
        "shrinkage": 0.2,
    }
    options = {
        "start": "2013-02",
        "end": "2013-04",
        "rebalance": "weekly",
        "lag": 2,
        "cost_bps": 3,
        "periods_per_year": 260,
        "lookback_months": 9,
        "objective": "worst_sharpe",
        "n_evals": 9,
        "top": 2,
        "random_state": 5,
    }
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (strategy | options).items()]
    flags += ["--space=ridge=0.1:1:log", "--space=trend-months=2:7", "--kernel=squared-exponential"]
    document = json.loads(gpfin("backtest", file, "--json", *flags)[1])
    study = walk_forward(
        markets.prices(),
        TrendStrategy(**strategy),
        space={"ridge": Real(0.1, 1, log=True), "trend_months": Integer(2, 7)},
        kernel=kernels.SquaredExponential([1, 1]),
        **options,
    )
    assert document["tuned"] == study.stats | {"ruined_on": None}
    assert document["fixed"] == study.fixed.stats | {"ruined_on": None}
    assert document["parameters"][0] == {"date": "2013-02-04", **study.parameters.iloc[0]}


def test_out_writes_tables_in_which_names_stay_text(gpfin, file, tmp_path):
    folder = tmp_path / "new" / "results"
    assert gpfin("backtest", file, *QUICK, "--out", folder)[0] == 0
    tables = {path.stem: pd.read_csv(path, index_col=0) for path in folder.iterdir()}
    study = walk_forward(markets.prices(), start="2014-09", n_evals=10)
    assert set(tables) == {
        "stats",
        "equity",
        "exposure",
        "weights_blended",
        "contributions_blended",
        "verdict_blended",
        "sets",
        "shares",
        "failures",
        "contributions_tuned",
        "contributions_fixed",
        "weights_tuned",
        "weights_fixed",
        "parameters",
        "parameter_stats",
        "scores",
        "trials",
        "unsolved",
        "verdict",
    }
    assert tables["weights_tuned"].columns[0] == "'=SUM(A1)"
    assert_allclose(tables["weights_tuned"], study.weights)
    assert_allclose(tables["equity"]["fixed"], study.fixed.equity)
    assert tables["stats"].loc["sharpe", "tuned"] == pytest.approx(study.stats["sharpe"])


def test_a_failed_write_leaves_earlier_files_alone(gpfin, file, tmp_path):
    folder = tmp_path / "results"
    (folder / "trials.csv").mkdir(parents=True)
    (folder / "stats.csv").write_text("earlier")
    assert gpfin("backtest", file, *QUICK, "--out", folder)[:2] == (2, "")
    assert {path.name for path in folder.iterdir()} == {"trials.csv", "stats.csv"}
    assert (folder / "stats.csv").read_text() == "earlier"


def test_without_the_extra_the_sample_is_labelled_simulated(gpfin, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "skfolio", None)
    arguments = ["backtest", "--sample", "--start", "2022-10"]
    assert "SIMULATED prices" in gpfin(*arguments, "--out", tmp_path)[1]
    assert json.loads(gpfin(*arguments, "--json")[1])["simulated"] is True
    assert {label for path in tmp_path.iterdir() for label in pd.read_csv(path)["data"]} == {
        "simulated"
    }


def test_an_undefined_figure_is_null_and_warnings_go_to_stderr(gpfin, file):
    (markets.prices() * 0 + 1).assign(late=None).to_csv(file)
    _, out, err = gpfin("backtest", file, *QUICK, "--json", "--quiet")
    assert json.loads(out)["tuned"]["sharpe"] is None
    assert "gpfin: warning: never held" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sample"], "not both"),
        (["--start", "2011"], "too little history"),
        (["--max-vol", "0"], "max_vol must be above 0"),
        (["--lag", "soon"], "--lag"),
        (["--blend", "--top", "2"], "--blend makes no search, so --top cannot apply"),
        (["--n-sets", "9"], "--blend was not given, so --n-sets cannot apply"),
        (["--space", "ridge"], "--space takes NAME=LOW:HIGH"),
        (["--space", "trend_months=9:3"], "--space trend_months=9:3.*empty"),
        (["--out", "prices.csv/results"], "results cannot be written"),
        (["--report", "report.csv"], "must end in .html"),
        (["--bounds", "0", "most"], "--bounds takes a number or none"),
        (["--asset-bounds", "B", "0", "1"], "names B, which is not one of the assets"),
        (["--bounds", "0", "0.1", "--budget", "1"], "infeasible: the budget needs"),
        (["--holdings", "prices.csv"], "no column that is plainly the weights"),
    ],
)
def test_bad_input_gives_one_line_and_nothing_else(gpfin, file, monkeypatch, arguments, message):
    monkeypatch.chdir(file.parent)
    status, out, err = gpfin("backtest", file, "--out", "results", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)
    assert list(file.parent.iterdir()) == [file]


def test_limits_and_costs_reach_the_study(gpfin, file):
    flags = """--bounds -0.1 0.6 --asset-bounds A1 0 none --budget 0.7 --max-leverage 0.8
        --group pair A1,A2 0.2 0.5 --trade-penalty 0.01 --risk-aversion 3 --shrinkage ledoit-wolf
        --cost-bps 2 --asset-cost-bps A3 9"""
    document = json.loads(gpfin("backtest", file, *QUICK, "--json", *flags.split())[1])
    strategy = TrendStrategy(
        bounds=([-0.1, 0, -0.1, -0.1], [0.6, float("inf"), 0.6, 0.6]),
        budget=0.7,
        max_leverage=0.8,
        groups={"pair": (["A1", "A2"], 0.2, 0.5)},
        trade_penalty=0.01,
        risk_aversion=3,
        shrinkage="ledoit-wolf",
    )
    study = walk_forward(
        markets.prices(), strategy, start="2014-09", n_evals=10, cost_bps=[2, 2, 2, 9]
    )
    assert document["tuned"] == study.stats | {"ruined_on": None}
    assert document["verdict"]["sentence"] == study.verdict.sentence


@pytest.mark.usefixtures("unrendered_reports")
def test_trades_correlations_a_report_and_a_checkpoint(gpfin, file, monkeypatch):
    monkeypatch.chdir(file.parent)
    file.with_name("held.csv").write_text("asset,weight\nA1,25%\n=SUM(A1),-0.1\n")
    markets.prices(seed=3)["A0"].rename("@vix").to_csv("vix.csv")
    flags = "--holdings held.csv --correlate vix.csv --report a.html --checkpoint kept --out ."
    status, out, _ = gpfin("backtest", file, *QUICK, *flags.split())
    study = walk_forward(markets.prices(), start="2014-09", n_evals=10)
    trades = pd.read_csv("trades.csv", index_col=[0, 1]).loc["tuned"]
    assert_allclose(trades, study.trade_now({"A1": 0.25, "A0": -0.1}))
    assert (status, trades.index[0]) == (0, "'=SUM(A1)")
    assert "correlation with @vix" in out
    assert "To trade on the prices of 2014-12-31" in out
    assert flags in file.with_name("a.html").read_text()
    assert gpfin("backtest", file, *QUICK, *flags.split())[1] == out


def test_explain_says_what_was_read_and_reading_flags_settle_it(gpfin, file):
    file.write_text("Date;A\n01/02/2020;1.234\n")
    assert "--date-order dmy or mdy" in gpfin("backtest", file, "--explain")[2]
    for command in ("backtest", "curve", "forecast"):
        status, out, _ = gpfin(command, file, "--explain", "--date-order=dmy", "--decimal=,")
        assert (status, out.split()[-2:]) == (0, ["2020-02-01", "1234.0"])
        assert "day first" in out


def test_the_blend_runs_alone_with_its_flags(gpfin, file, monkeypatch):
    monkeypatch.chdir(file.parent)
    flags = """--blend --n-sets 9 --memory-months 18 --space trend_months=1:20 --random-state 4
        --calibrate-risk --covariance ewma --penalty-from held --cost-bps 3 --trade-now --out .
        --report a.html --plot a.svg"""
    document = json.loads(gpfin("backtest", file, "--json", *flags.split())[1])
    strategy = TrendStrategy(calibrate_risk=True, covariance="ewma", penalty_from="held")
    options = {"n_sets": 9, "memory_months": 18, "random_state": 4, "cost_bps": 3}
    expected = blend(markets.prices(), strategy, space={"trend_months": Integer(1, 20)}, **options)
    assert document["blended"] == expected.stats | {"ruined_on": None}
    assert document["verdict"]["detectable_gain"] == expected.verdict.detectable_gain
    assert "tuned" not in document
    assert_allclose(pd.read_csv("shares.csv", index_col=0), expected.shares)
    assert_allclose(
        pd.read_csv("trades.csv", index_col=[0, 1]).loc["blended"], expected.trade_now()
    )


def test_a_study_shows_its_blend_with_trades_and_a_verdict(gpfin, file):
    document = json.loads(gpfin("backtest", file, *QUICK, "--json", "--trade-now")[1])
    expected = blend(markets.prices(), start="2014-09")
    assert document["blended"] == expected.stats | {"ruined_on": None}
    assert document["verdict_blended"]["sentence"] == expected.verdict.sentence
    assert {row["run"] for row in document["trades"]} == {"tuned", "fixed", "blended"}
