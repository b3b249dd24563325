import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, read_returns


def returns(freq="B", volatility=0.15, rows=120):
    periods = {"B": 252, "W": 52, "ME": 12, "YE": 1}[freq]
    values = np.random.default_rng(0).normal(0, volatility / np.sqrt(periods), (rows, 2))
    table = pd.DataFrame(values, pd.date_range("1900", periods=rows, freq=freq), ["A", "B"])
    return table.assign(RF=0.02 / periods).rename_axis("date")


@pytest.mark.parametrize("freq", ["B", "W", "ME", "YE"])
@pytest.mark.parametrize("volatility", [0.04, 0.3])
@pytest.mark.parametrize(("factor", "message"), [(1, "as fractions"), (100, "as per cent")])
def test_the_size_tells_the_unit(write, freq, volatility, factor, message):
    expected = returns(freq, volatility)
    actual = read_returns(write((factor * expected).to_csv()))
    assert_allclose(actual, expected)
    assert f"took the numbers {message}" in actual.attrs["reading"]


def test_signs_headings_and_each_file_have_their_own_say(write):
    calm = returns(volatility=0.005)
    files = [
        write(calm[["A"]].map("{:.8%}".format).to_csv(), "a.csv"),
        write((100 * calm["B"]).rename("B (%)").to_csv(), "b.csv"),
        write(calm["RF"].rename("Top 10%").to_csv(), "c.csv"),
    ]
    assert_allclose(read_returns(*files), calm, atol=1e-10)


def test_a_doubtful_unit_is_told_and_the_option_overrides_it(write):
    path = write((wild := returns(volatility=1.0)).to_csv())
    with pytest.warns(GpfinWarning, match="as fractions.*--units percent"):
        assert_allclose(read_returns(path), wild)
    assert_allclose(read_returns(path, units="percent"), wild / 100)
    with pytest.warns(GpfinWarning, match="headed as per cent.*--units decimal"):
        read_returns(write(returns()["A"].rename("A (%)").to_csv()))
    with pytest.raises(InputError, match="none is below -100%"):
        read_returns(write((100 * returns()).to_csv()), units="decimal")


def test_a_long_layout_gives_its_returns_and_not_its_prices(write):
    long = returns().melt(var_name="ticker", value_name="RET", ignore_index=False).assign(PRC=50.0)
    assert_allclose(read_returns(write(long.to_csv())), returns())


@pytest.mark.parametrize("freq", ["B", "ME"])
@pytest.mark.parametrize("spoil", [lambda r: 100 * (1 + r).cumprod(), lambda r: 1 + r])
def test_prices_and_gross_returns_are_refused(write, freq, spoil):
    with pytest.raises(InputError, match="looks like"):
        read_returns(write(spoil(returns(freq)).to_csv()))


def test_levels_and_averages_beside_returns_are_left_out(write):
    returns = pd.DataFrame({"Stocks": [0.12, -0.31, 0.05, 0.22, -0.04, 0.09]}, range(2001, 2007))
    table = (100 * returns).assign(Grown=(100 * (1 + returns).cumprod()).round(2))
    actual = read_returns(write(table.to_csv(index_label="Year") + "2001-2006,2.2,\n"))
    assert actual.to_dict("list") == {"Stocks": pytest.approx(returns["Stocks"].tolist())}
    assert "left out Grown" in actual.attrs["reading"]
