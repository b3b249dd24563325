import json
import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import fit_bonds, fit_curve, fit_curves, forecast, sample_bonds, sample_yields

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
        ["curve", "--bonds"],
        ["curve", "--every-day", "--date", "2019-02"],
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


def test_every_day_gives_the_factors_of_fit_curves(gpfin, file, tmp_path):
    flags = ["--every-day", "--method", "nelson-siegel", "--decay", "1.8", "--maturities", "4Y"]
    assert gpfin("curve", file, *flags, "--out", tmp_path, "--report", tmp_path / "r.html")[0] == 0
    expected = fit_curves(YIELDS, ["4Y"], method="nelson-siegel", decay=1.8)
    for name in ("mean", "std", "parameters"):
        assert_allclose(pd.read_csv(tmp_path / f"{name}.csv", index_col=0), getattr(expected, name))


def test_bonds_give_the_curve_of_fit_bonds_and_names_stay_text(gpfin, tmp_path):
    bonds = sample_bonds().assign(name="=1+1 <b>", issue=[None, *["2000-01-15"] * 119])
    bonds.drop(columns="identifier").to_csv(tmp_path / "sheet.csv", index=False)
    flags = ["--bonds", tmp_path / "sheet.csv", "--settlement", "2024-02-15", "--convention", "us"]
    files = ["--out", tmp_path, "--report", tmp_path / "r.html", "--maturities", "4Y,40"]
    document = json.loads(gpfin("curve", *flags, *files, "--json")[1])
    curve = fit_bonds(bonds, settlement="2024-02-15", convention="us")
    assert_allclose([row["par"] for row in document["curve"]], curve.par_yields([4, 40]))
    assert [row["outlier"] for row in document["bonds"]] == curve.bonds["outlier"].tolist()
    assert document["bonds"][0]["issue"] is None
    assert pd.read_csv(tmp_path / "bonds.csv")["name"][0] == "'=1+1 <b>"
    assert "=1+1 &lt;b&gt;" in (tmp_path / "r.html").read_text()
    assert "--bonds needs --convention" in gpfin("curve", *flags[:-2])[2]
    assert "--history cannot be used with --bonds" in gpfin("curve", *flags, "--history")[2]
    assert "cannot be used without --bonds" in gpfin("curve", "--sample", *flags[2:])[2]


def test_a_model_that_cannot_run_leaves_the_others_and_says_why(gpfin, file):
    flags = ["--horizon", "21", "--start", "2022-12-20", "--model", "arx,tp-arx", "--level", "0.8"]
    status, out, _ = gpfin("forecast", file, *flags)
    assert status == 0
    assert all(
        text in out for text in ("30Y arx", "80% band", "tp-arx is missing: window=250 is too")
    )
    assert list(json.loads(gpfin("forecast", file, *flags, "--json")[1])["missing"]) == ["tp-arx"]


def test_a_warning_about_a_file_reaches_the_report(gpfin, tmp_path):
    bonds = sample_bonds().assign(kind=["TIPS", *["note"] * 119])
    bonds.to_csv(tmp_path / "sheet.csv", index=False)
    flags = ["--settlement", "2024-02-15", "--convention", "us", "--report", tmp_path / "r.html"]
    assert "1 linked to inflation" in gpfin("curve", "--bonds", tmp_path / "sheet.csv", *flags)[2]
    assert (tmp_path / "r.html").read_text().count("1 linked to inflation") == 1
