import re
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

from gpfin import sample_prices, sample_yields
from support import markets

EXAMPLES = Path(__file__).parent.parent / "examples"


def run_example(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_paper_yields(tmp_path, monkeypatch, capsys):
    # Weekly rows keep it quick; the example needs only that the years be the paper's.
    yields = sample_yields()[:560]
    yields.set_axis(pd.date_range("2006-06", periods=560, freq="W")).to_csv(tmp_path / "y.csv")
    run_example("paper_yields.py", monkeypatch, tmp_path / "y.csv", "--out", tmp_path)
    out = capsys.readouterr().out
    assert "Hurst exponents" in out
    assert "tp-arx" in out
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_paper_primer(tmp_path, monkeypatch, capsys):
    run_example("paper_primer.py", monkeypatch, "--out", tmp_path)
    before, after = map(float, re.findall(r"log likelihood (\S+)", capsys.readouterr().out))
    assert after > before
    assert len(list(tmp_path.glob("*.png"))) == 5


def test_return_signs(monkeypatch, capsys):
    run_example("return_signs.py", monkeypatch)
    out = capsys.readouterr().out
    losses = [float(loss) for loss in re.findall(r"log loss (\S+)", out)]
    assert len(losses) == 3
    assert all(0.6 < loss < 0.8 for loss in losses)


def test_choosing_a_kernel(monkeypatch, capsys):
    run_example("choosing_a_kernel.py", monkeypatch)
    assert "Best by leave-one-out: trend + season" in capsys.readouterr().out


@pytest.mark.usefixtures("unrendered_reports")
def test_paper_portfolio(tmp_path, monkeypatch, capsys):
    markets.prices().to_csv(tmp_path / "prices.csv")
    markets.prices(assets=1, seed=1).to_csv(tmp_path / "vix.csv")
    monkeypatch.chdir(tmp_path)
    run_example("paper_portfolio.py", monkeypatch, "prices.csv", "--vix=vix.csv", "--start=2014-08")
    out = capsys.readouterr().out
    assert re.search(r"gpfin fixed.*paper fixed +1\.56.*correlation with VIX.*luck", out, re.DOTALL)
    assert {path.suffix for path in (tmp_path / "pictures").iterdir()} == {".png", ".html"}


@pytest.fixture
def recent_sample(monkeypatch):
    """A study's blend goes through the whole history, whatever its start."""
    prices = sample_prices()["2018":]
    monkeypatch.setattr("gpfin.sample_prices", lambda: prices)


def test_moving_average(monkeypatch, capsys, recent_sample):
    run_example("moving_average.py", monkeypatch, "--start=2022-06")
    assert re.search(r"Peak leverage.*fast.*slow.*luck", capsys.readouterr().out, re.DOTALL)


def test_trend_and_carry(monkeypatch, capsys):
    prices = sample_prices(simulated=True).loc["2019":, :"SIMULATED_3"]
    monkeypatch.setattr("gpfin.sample_prices", lambda simulated: prices)
    run_example("trend_and_carry.py", monkeypatch)
    out = capsys.readouterr().out
    assert re.search("SIMULATED.*No look-ahead.*blending.*shared between the dates", out, re.DOTALL)


def test_momentum(monkeypatch, capsys, recent_sample):
    run_example("momentum.py", monkeypatch)
    out = capsys.readouterr().out
    assert re.search(r"No look-ahead.*ceiling +5.00%.*Its limit +3.00%", out, re.DOTALL)


def test_skfolio_tuned(monkeypatch, capsys, recent_sample):
    pytest.importorskip("skfolio")
    run_example("skfolio_tuned.py", monkeypatch, "--start=2022-06", "--n-evals=3")
    assert re.search(r"Mean net exposure +0\.99.*l2_coef", capsys.readouterr().out, re.DOTALL)


def test_should_i_tune(tmp_path, monkeypatch, capsys):
    run_example("should_i_tune.py", monkeypatch, "--out", tmp_path, "--years=12")
    assert re.search("nothing: .*luck.*\n.*peak: Blending helped", capsys.readouterr().out)
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_paper_optimisation(tmp_path, monkeypatch, capsys):
    run_example("paper_optimisation.py", monkeypatch, "--out", tmp_path)
    out = capsys.readouterr().out
    assert "The minimum is -6.021" in out  # As Forrester, Sobester and Keane give it.
    assert int(re.search(r"Of 20 seeds, (\d+)", out)[1]) >= 5
    assert len(list(tmp_path.glob("*.png"))) == 2
