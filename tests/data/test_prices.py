import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gpfin import InputError, read_prices, sample_prices
from support import markets


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("options", [{}, {"sep": "\t"}, {"lineterminator": "\r\n", "na_rep": "NA"}])
def test_a_table_comes_back_exactly(write, encoding, options):
    prices = markets.ragged(2).rename(columns={"A0": "Nestlé", "A1": "NA"})
    read = read_prices(write(prices[::-1].to_csv(**options), encoding=encoding))
    assert list(read.columns) == list(prices.columns)
    assert list(read.index) == list(prices.index)
    assert_array_equal(read, prices)


def test_files_join_and_a_quote_file_gives_its_adjusted_close(write):
    quotes = "Date,Open,Close,Adj Close,Volume\n2020-01-03 23:00:00-05:00,1,2,3,4\n"
    table = read_prices(write("d,LOW,X\n2020/1/2,5,6\n"), write(quotes, "ACME.csv"))
    assert list(table.columns) == ["LOW", "X", "ACME"]
    assert list(table.index) == [pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-03")]
    assert_array_equal(table, [[5, 6, np.nan], [np.nan, np.nan, 3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no data"),
        ("d;A\n2020-01-02;1\n", "separated by commas"),
        ("2020-01-02,1\n2020-01-03,2\n", "line 1: expected a header"),
        ("d,A,A\n2020-01-02,1,2\n", "more than one column named A"),
        ("d,,A\n2020-01-02,1,2\n", "column 2 has no name"),
        ("d,A\n2020-01-02,1,234.5\n", "line 2: 3 fields"),
        ("d,A\n01/02/2020,1\n", "line 2: '01/02/2020' is not a date"),
        ("d,A\n2020-02-30,1\n", "line 2: '2020-02-30' is not a date"),
        ("d,A\n2020-01-02,1\n\n2020-01-02,2\n", "2020-01-02 is repeated, on lines 2 and 4"),
        ("d,A,B\n2020-01-02,1,oops\n", "line 2: B on 2020-01-02 is 'oops'"),
        ("d,Nestlé\n2020-01-02,1\n", "line 1: this is not UTF-8"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(write, text, message):
    with pytest.raises(InputError, match=message):
        read_prices(write(text, encoding="latin-1"))


def test_a_missing_file_and_a_repeated_asset_are_named(write, tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv cannot be read"):
        read_prices(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="A is in both"):
        read_prices(*(write("d,A\n2020-01-02,1\n", name) for name in ("a.csv", "b.csv")))


def test_the_sample_is_real_with_the_extra():
    pytest.importorskip("skfolio", reason="the samples extra is not installed")
    prices = sample_prices()
    assert "AAPL" in prices
    assert not prices.attrs["simulated"]
