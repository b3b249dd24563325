import runpy
import sys
from pathlib import Path

import pandas as pd

from gpfin import sample_yields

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
