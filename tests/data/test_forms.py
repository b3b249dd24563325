"""One small table of made-up prices, in the many ways that it can be saved."""

import bz2
import datetime
import gzip
import lzma
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from gpfin import GpfinWarning, InputError, read_prices, read_yields

DATES = pd.to_datetime(["2021-03-12", "2021-03-15"])
TABLE = pd.DataFrame({"A": [1234.5, 1240.0], "B": [np.nan, 7.25]}, DATES)
PLAIN = "Date,A,B\n2021-03-12,1234.5,\n2021-03-15,1240,7.25\n"


def assert_is(table, expected=TABLE):
    assert (list(table.columns), list(table.index)) == (
        list(expected.columns),
        list(expected.index),
    )
    assert_array_equal(table, expected)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\r\nDatum;A;B\r\n12.03.2021;1.234,50 €;k.A.\r\n15.03.2021;1.240;7,25\r\n",
        "d|A|B\r2021-03-12|1'234.5|#N/A N/A\r2021-03-15|1 240|7.25\r",
        'Date,A,B,\n"Mar 15, 2021","$1,240.00",$7.25,\n"Mar 12, 2021","$1,234.50",-,\n',
        "Date   A      B\n20210312 1234.5  NA\n20210315 1240.0 7.25\n",
        "A B\n2021-03-12 1234.5 NA\n2021-03-15 1240 7.25\n",
        "Report of,2021-04-01\n\n,Date,A,B\n,,USD,USD\n"
        ",3/12/21,1234.5,.\n,3/15/21,1240,7.25\n,Total,2474.5,7.25\n",
        ",A,note,B,Date\n0,1234.5,late,,2021-03-12\n1,1240,,7.25,2021-03-15\n",
        '"";A;B\nUnit;USD;USD\nDigits;2;2\n2021-03-12;1234,5;.\n2021-03-15;1240;7,25\n',
        "Date,A,B\n16:00,1,2\n2021-03-12,1234.5\nDate,A,B\n"
        "2021-03-15,1240,7.25\n2021-03-15,1240,7.25\n",
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n"
        "2021-03-12,1234.5,,1,1\n2021-03-15,1240,7.25,1,1\n",
        ",A,,B,\nDate,Close,Adj Close,Close,Adj Close\n"
        "2021-03-12,1,1234.5,1,\n2021-03-15,1,1240,1,7.25\n",
        "Date,A.Close,A.Adjusted,B.Close,B.Adjusted\n2021-03-12,1,1234.5,1,\n2021-03-15,1,1240,1,7.25\n",
        "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n2021-03-12,1234.5,,2021-03-15,7.25\n2021-03-15,1240,,,\n",
        "Date,A,Date,B\n2021-03-12,1234.5,2021-03-15,7.25\n2021-03-15,1240,,\n",
        "who,date,open,close\nA,2021-03-12,1,1234.5\nA,2021-03-15,1,1240\nB,2021-03-15,1,7.25\n",
        "expiry,date,A,B\n2021-06-18,2021-03-12,1234.5,\n2021-06-18,2021-03-15,1240,7.25\n",
        "Day,Expiry date,A,B\n2021-03-12,2021-06-18,1234.5,\n2021-03-15,2021-06-18,1240,7.25\n",
        "Date,A,B\n2021-03-12,1234.5,\n,NA,NA\n,market shut,\n2021-03-15,1240,7.25\n",
        "asset,2021-03-12,2021-03-15\nA,1234.5,1240\nB,,7.25\n",
    ],
)
def test_layouts(write, text):
    assert_is(read_prices(write(text)))


@pytest.mark.parametrize(
    "spelling",
    [
        "2021/3/15", "15/03/2021", "3/15/21", "15.3.21", "15-Mar-21", "15MAR2021", "15. März 2021",
        "Monday, March 15th, 2021", "15 de marzo de 2021",
        "2021年3月15日", "R3.3.15", "44270",
        "1615766400", "1615766400000", "2021-03-15T23:30:00-05:00",
        "3/15/2021 4:00 PM", "'2021-03-15",
    ],
)  # fmt: skip
def test_dates(write, spelling):
    assert list(read_prices(write(f'Date,A\n"{spelling}",1\n')).index) == [DATES[1]]


@pytest.mark.parametrize(
    "spelling", ["2021-03", "202103", "Mar 2021", "Mar-21", "2021M03", "2021Q1"]
)
def test_a_period_is_dated_at_its_end(write, spelling):
    assert str(read_prices(write(f"Date,A\n{spelling},1\n")).index[0].date()) == "2021-03-31"


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y"])
def test_the_first_of_each_month_is_settled_by_its_even_spacing(write, form):
    table = pd.DataFrame({"A": np.arange(30.0) + 50}, pd.date_range("2003", periods=30, freq="MS"))
    assert_is(read_prices(write(table.to_csv(date_format=form))), table)


def test_negative_numbers_and_other_columns_that_settle_the_mark(write):
    text = "d;1Y;2Y;3Y;4Y\n2021-03-12;(0,5);\u22120,5;0,5-;-0,5 %\n"
    assert_array_equal(read_yields(write(text)), [[-0.5] * 4])
    assert read_prices(write("d;Open;Close\n2021-03-12;1.233,5;1.234\n")).iloc[0, 0] == 1234


@pytest.mark.parametrize(
    ("encoding", "header", "stated"),
    [
        ("utf-16-le", "Date,Zürich", None),
        ("utf-32", "Date,Zürich", None),
        ("cp932", "日付,日経", None),
        ("gbk", "日期,沪深", None),
        ("cp1250", "Data,Łódź", "cp1250"),
    ],
)
def test_encodings(write, encoding, header, stated):
    path = write(f"{header}\n2021-03-12,1\n", encoding=encoding)
    assert list(read_prices(path, encoding=stated)) == header.split(",")[1:]


def test_compressed_files_whatever_their_names(tmp_path):
    for module in (gzip, bz2, lzma):
        (tmp_path / "a").write_bytes(module.compress(PLAIN.encode()))
        assert_is(read_prices(tmp_path / "a"))
    with zipfile.ZipFile(tmp_path / "ACME.csv.zip", "w") as archive:
        archive.writestr("readme.txt", "")
        archive.writestr("inner.csv", "Date,Close\n2021-03-12,1\n")
    assert list(read_prices(tmp_path / "ACME.csv.zip")) == ["ACME"]


def test_parquet_and_a_missing_extra(tmp_path, monkeypatch):
    TABLE.tz_localize("Asia/Tokyo").to_parquet(tmp_path / "a.parquet")
    assert_is(read_prices(tmp_path / "a.parquet"))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="parquet extra"):
        read_prices(tmp_path / "a.parquet")


def test_workbooks_give_what_their_cells_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    for name, rate in (("one", 0.042), ("two", 0.05)):
        sheet = book.create_sheet(name)
        sheet.append(["Date", "2Y", 10])
        for day in (10, 11, 12):
            sheet.append([datetime.date(2021, 3, day), rate, "4,5"])
            sheet.cell(sheet.max_row, 2).number_format = "0.0%"
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(GpfinWarning, match="several sheets.*--sheet"):
        assert read_yields(tmp_path / "a.xlsx").iloc[0].to_dict() == {"2Y": 4.2, "10Y": 4.5}
    assert read_yields(tmp_path / "a.xlsx", sheet="two").iloc[0, 0] == 5

    old = xlwt.Workbook()
    sheet = old.add_sheet("one")
    for column, (label, value, form) in enumerate(
        [("Date", DATES[0], "dd/mm/yy"), ("2Y", 0.042, "0.0%")]
    ):
        sheet.write(0, column, label)
        sheet.write(1, column, value, xlwt.easyxf(num_format_str=form))
    old.save(tmp_path / "a.xls")
    assert read_yields(tmp_path / "a.xls")["2Y"].to_dict() == {DATES[0]: 4.2}


@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
@given(
    seed=st.integers(0, 9999),
    start=st.dates(datetime.date(1975, 1, 1), datetime.date(2020, 1, 1)),
    rows=st.integers(1, 40),
    freq=st.sampled_from(["B", "W", "MS"]),
    form=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%d %b %Y"]
    ),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    digits=st.integers(0, 4),
    long=st.booleans(),
)
def test_a_round_trip_is_exact_or_asks_for_an_option(
    tmp_path_factory, seed, start, rows, freq, form, separator, marks, digits, long
):
    values = np.random.default_rng(seed).uniform(100, 3000, (rows, 2)).round(digits)
    table = pd.DataFrame(values, pd.date_range(start, periods=rows, freq=freq), ["A", "B"])
    written = table.map(lambda v: f"{v:,.{digits}f}".translate(str.maketrans(",.", marks)))
    written = written.set_axis(table.index.strftime(form).rename("date"))
    path = tmp_path_factory.mktemp("trip") / "a.csv"
    (written.rename_axis(columns="ticker").stack().rename("close") if long else written).to_csv(
        path, sep=separator
    )
    order = "".join(letter for letter in form.lower().replace("b", "m") if letter in "dmy")
    assert_is(read_prices(path, date_order=order, decimal=marks[1]), table)
    # Whole numbers like 1.234 between commas are the one form that is read by convention.
    if not (marks == ".," and digits == 0):
        try:
            assert_is(read_prices(path), table)
        except InputError as error:
            assert "settles it" in str(error)  # noqa: PT017


@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
@pytest.mark.parametrize(
    ("name", "read", "shape", "column", "date"),
    [
        ("bloomberg_luattruu", read_prices, (74, 1), "LUATTRUU Index", "1973-01-31"),
        ("bundesbank_de_fx", read_prices, (71, 1), "BBEX3.D.USD.EUR.BB.AC.000", "2022-04-14"),
        ("ecb_data_portal_yield_10y", read_yields, (79, 1), "10Y", "2004-09-06"),
        ("fed_h15", read_yields, (74, 11), "20Y", "1962-01-02"),
        ("gsw_feds200628", read_yields, (6, 30), "7Y", "1961-06-14"),
        ("investing_jp3m_yield", read_yields, (79, 1), "3M", "2025-06-05"),
        ("long_symbol_date_price", read_prices, (123, 5), "MSFT", "2000-01-01"),
        ("mof_jgbcm_shiftjis", read_yields, (78, 15), "40Y", "2021-07-30"),
        ("treasury_par_yield_archive", read_yields, (79, 13), "30Y", "1990-01-02"),
        ("yfinance_multi_ticker", read_prices, (77, 3), "TSLA", "2023-01-03"),
    ],
)
def test_publishers_files(real_data, name, read, shape, column, date):
    table = read(real_data / "as_downloaded" / f"{name}.csv")
    assert table.shape == shape
    assert np.isfinite(table.loc[date, column])


@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
@pytest.mark.parametrize(
    ("name", "column", "options"),
    [
        ("yahoo_SPY", "Adj Close", {}),
        ("investing_sp500", "Price", {"thousands": ","}),
        ("cboe_VIX_History", "CLOSE", {}),
        ("nasdaq_com_old", "close", {"skiprows": [1]}),
        ("stooq_spx_ragged", "Close", {}),
        ("bloomberg_luattruu", "PX_LAST", {"skiprows": 5}),
    ],
)
def test_publishers_prices_equal_pandas_told_the_form(real_data, name, column, options):
    path = real_data / "as_downloaded" / f"{name}.csv"
    expected = pd.read_csv(path, index_col=0, **options)[column]
    expected.index = pd.to_datetime(expected.index, format="mixed")
    assert read_prices(path).iloc[:, 0].to_dict() == pytest.approx(expected.to_dict(), rel=1e-14)


@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
def test_every_publishers_file_reads_with_no_options(real_data):
    for path in (real_data / "as_downloaded").glob("*.csv"):
        for read in (read_prices, read_yields):
            assert read(path).count(axis=1).gt(0).sum() >= 5
