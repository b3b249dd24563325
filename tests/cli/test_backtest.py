import json
import re
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import Integer, Real, TrendStrategy, kernels, walk_forward
from support import markets

QUICK = ["--start", "2014-09", "--n-evals", "10"]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "prices.csv"
    markets.prices().rename(columns={"A0": "=SUM(A1)"}).to_csv(path)
    return path


def test_the_table_goes_to_stdout_and_progress_to_stderr(gpfin, file):
    status, out, err = gpfin("backtest", file, *QUICK)
    assert status == 0
    assert walk_forward(markets.prices(), start="2014-09", n_evals=10).summary() in out
    assert "tuning" in err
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
        "weights_tuned",
        "weights_fixed",
        "parameters",
        "trials",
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
    assert {pd.read_csv(path)["data"][0] for path in tmp_path.iterdir()} == {"simulated"}


def test_an_undefined_figure_is_null_and_warnings_go_to_stderr(gpfin, file):
    (markets.prices() * 0 + 1).assign(late=None).to_csv(file)
    _, out, err = gpfin("backtest", file, *QUICK, "--json", "--quiet")
    assert json.loads(out)["tuned"]["sharpe"] is None
    assert err.startswith("gpfin: warning: never held")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sample"], "not both"),
        (["--start", "2011"], "too little history"),
        (["--max-vol", "0"], "max_vol must be above 0"),
        (["--lag", "soon"], "--lag"),
        (["--space", "ridge"], "--space takes NAME=LOW:HIGH"),
        (["--space", "trend_months=9:3"], "--space trend_months=9:3.*empty"),
        (["--out", "prices.csv/results"], "results cannot be written"),
    ],
)
def test_bad_input_gives_one_line_and_nothing_else(gpfin, file, monkeypatch, arguments, message):
    monkeypatch.chdir(file.parent)
    status, out, err = gpfin("backtest", file, "--out", "results", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)
    assert list(file.parent.iterdir()) == [file]
