import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gpfin import GpfinWarning, InputError, read_prices, sample_prices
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
        ("d,A\n", "has no data"),
        ("<!DOCTYPE html><p>Not found", "a web page"),
        ("2020-01-02,1,2\n2020-01-03,2,3\n", "line 1: expected a header"),
        ("d,A,A\n2020-01-02,1,2\n", "more than one column named A"),
        ("d,,A\n2020-01-02,5,2\n", "column 2 has no name"),
        ("d,A\n2020-01-02,1,234.5\n", "line 2: 3 fields"),
        (
            "d,A\n01/02/2020,1\n",
            "2020-02-01 or 2020-01-02.*date_order='dmy'.*--date-order dmy or mdy",
        ),
        ("d,A\n13/02/2020,1\n14/02/2020,1\n02/15/2020,1\n", "line 4: '02/15/2020' is not a date"),
        ("d,A\n2020-02-30,1\n", "line 2: '2020-02-30' is not a date"),
        ("d,A\n2020-01-02,1\n2O20-01-03,1\n", "line 3: '2O20-01-03' is not a date"),
        ("d,A\n2O20-01-02,1\n2020-01-03,1\n", "line 2: '2O20-01-02' is not a date"),
        ("d,A\n2020-01-02,1\n,2\n2020-01-06,1\n", "line 3: the date is missing"),
        ("d,A\n2020-01-02,1\n\n2020-01-02,2\n", "2020-01-02 is repeated, on lines 2, 4"),
        ("d,A,B\n2020-01-02,1,oops\n2020-01-03,1,2\n", "line 2: B on 2020-01-02 is 'oops'"),
        ("d,name,close\n2020-01-02,A,inf\n2020-01-03,A,2\n", "line 2: A on 2020-01-02 is 'inf'"),
        ("d,A\n2020-01-02,1e999\n", "too large"),
        ("d;A\n2020-01-02;1.234\n", r"decimals or thousands.*decimal='.'.*--decimal \. or ,"),
        ('d,A\n2020-01-02,"1,234"\n', "decimals or thousands"),
        ("d;A\n2020-01-02;1.5\n2020-01-03;1,5\n", "line 3: '1,5' and '1.5' have different"),
        ("d,name,bid,ask\n2020-01-02,A,1,2\n", "field='bid' or field='ask'"),
        ('d,A\n2020-01-02,"1\n' + "2020-01-03,1\n" * 9, "line 2: a quotation mark"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(write, text, message):
    with pytest.raises(InputError, match=message):
        read_prices(write(text, encoding="latin-1"))


def test_a_missing_file_and_a_repeated_asset_are_named(write, tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv cannot be read"):
        read_prices(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"A is in both.*differ on 2020-01-02"):
        read_prices(*(write(f"d,A\n2020-01-02,{at}\n", f"{at}.csv") for at in (1, 2)))


def test_files_for_two_stretches_of_one_series_join(write):
    files = (
        write("d,A\n2020-01-02,1\n2020-01-03,2\n"),
        write("d,A\n2020-01-03,2\n2020-01-06,3\n", "b"),
    )
    assert read_prices(*files)["A"].tolist() == [1, 2, 3]


def test_what_was_understood_is_told(write):
    text = "Prices\nDate;Open;Close\n14/01/2020;1,5;2,5\n13/01/2020;1;2\nSource: made up\n"
    reading = read_prices(write(text)).attrs["reading"]
    for fact in (
        "semicolons",
        "line 1: titles",
        "line 5: notes below",
        "column Close",
        "decimal comma",
    ):
        assert fact in reading
    assert "2 dates from 2020-01-13 to 2020-01-14, daily, newest first" in reading


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.where(p.index < "2010-06-01", p / 4), "split.*A0 goes from.* on 2010-06-01"),
        (
            lambda p: p.mask((p.index > "2010-03-01") & (p.index < "2010-05")),
            "gap.*2010-03-01 and 2010-05-03",
        ),
        (lambda p: p.mask(p.index > "2010-10-01").ffill(), "stale.*from 2010-10-01"),
        (lambda p: p.pct_change(), "look like returns"),
        (lambda p: 1 + p.pct_change(), "look like returns"),
    ],
)
def test_what_would_spoil_a_backtest_is_warned_of(write, spoil, message):
    with pytest.warns(GpfinWarning, match=message) as caught:
        read_prices(write(spoil(markets.prices(1)["A0"]).to_csv()))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d,Nestlé\n2020-01-02,1\n", "if the name Nestlé looks wrong, give encoding"),
        ("d,A,B\n2020-01-02,1,2\n2020-01-03,1,2\n2020-01-06,1", "cut off"),
        ("d,A\n2020-01-02,1\nd,B\n2020-01-03,2\n", "another table starts on line 3"),
        ("d,name,close\n2020-01-02,Acme,1\n2020-01-03,ACME,2\n", "read as two series"),
    ],
)
def test_a_guess_is_warned_of(write, text, message):
    with pytest.warns(GpfinWarning, match=message):
        read_prices(write(text, encoding="cp1252"))


def test_the_sample_is_real_with_the_extra():
    pytest.importorskip("skfolio", reason="the samples extra is not installed")
    prices = sample_prices()
    assert "AAPL" in prices
    assert not prices.attrs["simulated"]
