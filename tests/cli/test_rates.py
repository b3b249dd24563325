import json
import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import fit_curve, forecast, sample_yields

YIELDS = sample_yields()
PAR = ["--quoted", "par", "--units", "percent", "--compounding", "semiannual"]


@pytest.fixture
def file(tmp_path):
    YIELDS.to_csv(tmp_path / "yields.csv")
    return tmp_path / "yields.csv"


def test_curve_takes_the_last_day_on_or_before_the_date(gpfin, file):
    flags = ["--date", "2021-07", "--history", "--window", "100", "--maturities", "4Y,0.1", *PAR]
    document = json.loads(gpfin("curve", file, "--json", *flags)[1])
    curve = fit_curve(YIELDS.loc["2021-07-30"], history=YIELDS, window=100)
    rates = curve.term_structure(quoted="par", units="percent", compounding="semiannual")
    table = pd.DataFrame(document["curve"])
    assert (document["date"], document["history_days"]) == ("2021-07-30", 100)
    assert_allclose(table["yield"], curve([4, 0.1]))
    assert_allclose(table["zero"], rates.zero_rates([4, 0.1]))


def test_forecast_compares_the_models_on_the_latest_rows(gpfin, file):
    flags = ["--series", "24M,10y", "--exog", "3M", "--window", "40", "--horizon", "2"]
    document = json.loads(gpfin("forecast", file, "--json", "--end", "2021", *flags)[1])
    scores = pd.DataFrame(document["scores"]).set_index(["model", "series"])
    assert len(scores) == 8
    assert set(scores["forecasts"]) == {250}
    options = {"window": 40, "horizon": 2, "start": document["start"], "end": "2021"}
    expected = forecast(YIELDS[["2Y", "10Y"]], YIELDS["3M"], model="tp-arx", **options)
    assert_allclose(scores.loc["tp-arx", "rmse"], expected.rmse)
    assert document["future"][-1]["mean"] == expected.future["mean"].iloc[-1, -1]


@pytest.mark.parametrize(
    "command",
    [
        ["curve", "--method", "svensson"],
        ["forecast", "--series", "5Y", "--start", "2022-12", "--model", "arx,gp-arx"],
    ],
)
def test_the_sample_is_labelled_simulated_in_every_output(gpfin, tmp_path, command):
    status, out, _ = gpfin(*command, "--sample", "--out", tmp_path, "--plot", tmp_path / "plot.svg")
    assert status == 0
    assert "SIMULATED" in out
    assert "SIMULATED" in (tmp_path / "plot.svg").read_text()
    assert {pd.read_csv(path)["data"][0] for path in tmp_path.glob("*.csv")} == {"simulated"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["curve", "--date", "2001"], "no quotes on or before 2001"),
        (["curve", "--maturities", "soon"], "'soon' is not a maturity"),
        (["curve", "--quoted", "par"], "give all of"),
        (["curve", "--plot", "curve.doc"], "must end in .png"),
        (["forecast", "--series", "4Y"], "--series must be one of '1M'.*not '4Y'"),
        (["forecast", "--model", "lstm"], "--model must be one of"),
        (["forecast", "--window", "5000"], "window=5000 is longer than the data"),
    ],
)
def test_bad_input_gives_one_line_and_nothing_else(gpfin, file, arguments, message):
    status, out, err = gpfin(*arguments, file, "--out", file.parent / "results")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)
    assert list(file.parent.iterdir()) == [file]
