"""Kinds of file that words alone do not settle. All names and numbers are made up."""

import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gpfin import GpfinWarning, InputError, read_prices, read_yields


def quotes(seed=0, rows=60, level=50.0):
    generator = np.random.default_rng(seed)
    path = level * np.exp(generator.normal(0, 0.005, rows * 10).cumsum()).reshape(rows, 10)
    columns = {"o": path[:, 0], "h": path.max(axis=1), "l": path.min(axis=1), "c": path[:, -1]}
    table = pd.DataFrame(columns, pd.bdate_range("2021-03-01", periods=rows, name="Date")).round(2)
    return table.assign(v=generator.integers(10**5, 10**6, rows))


def assets(seed=0, rows=60, levels=(30, 120, 75), together=0.0):
    shocks = np.random.default_rng(seed).normal(0, 0.01, (rows, len(levels) + 1))
    logs = (np.sqrt(1 - together) * shocks[:, 1:] + np.sqrt(together) * shocks[:, :1]).cumsum(
        axis=0
    )
    dates = pd.bdate_range("2021-03-01", periods=rows, name="Date")
    return pd.DataFrame(np.exp(logs) * levels, dates).add_prefix("X").round(2)


def quietly(read, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return read(*arguments, **options)


@pytest.mark.parametrize("rows", [12, 60, 400])
@pytest.mark.parametrize("seed", range(4))
def test_quotes_under_unknown_headings_in_any_order_give_the_close(write, rows, seed):
    table = quotes(seed, rows).set_axis(["Avaus", "Ylin", "Alin", "Päätös", "Vaihto"], axis=1)
    shuffled = table.sample(frac=1, axis=1, random_state=seed)[:: (-1) ** seed]
    prices = quietly(read_prices, write(shuffled.to_csv(sep=";", decimal=","), "NOKO.csv"))
    assert list(prices) == ["NOKO"]
    assert_array_equal(prices["NOKO"], table["Päätös"])


def test_unknown_fields_of_several_instruments_and_their_adjusted_closes(write):
    both = {
        name: quotes(at).set_axis(list("PQRST"), axis=1) for at, name in enumerate(["AA", "BB"])
    }
    for fields in both.values():
        fields["U"] = (fields["S"] * np.where(np.arange(60) < 30, 0.97, 1)).round(4)
    expected, wide = (
        pd.concat({k: v["U"] for k, v in both.items()}, axis=1),
        pd.concat(both, axis=1),
    )
    joined = wide.set_axis([f"{name}_{field}" for name, field in wide], axis=1)
    long = pd.concat(both, names=["kod"]).reset_index("kod")
    for table in (wide, joined, long):
        prices = read_prices(write(table.to_csv()))
        assert list(prices) == ["AA", "BB"]
        assert_array_equal(prices, expected)


def test_quotes_with_no_header_and_a_close_that_does_not_show(write):
    assert_array_equal(read_prices(write(quotes().to_csv(header=False))).iloc[:, 0], quotes()["c"])
    table = quotes().assign(m=lambda bars: (bars["o"] + bars["c"]) / 2)
    with pytest.raises(InputError, match=r"no column is plainly the value.*field='o'"):
        read_prices(write(table.to_csv()))
    assert list(quietly(read_prices, write(table.to_csv()), field="all")) == list(table)
    assert_array_equal(read_prices(write(table.to_csv()), field="c").iloc[:, 0], table["c"])


@pytest.mark.filterwarnings("ignore:a stale price")
@given(
    seed=st.integers(0, 9999),
    rows=st.sampled_from([25, 250]),
    levels=st.sampled_from(
        [(100,) * 4, (97, 99, 100, 103), (3, 900, 4e4, 2e6), (1.1, 150, 165, 9e4)]
    ),
    together=st.sampled_from([0, 0.5, 0.98]),
)
def test_assets_are_not_taken_for_one_instrument(tmp_path_factory, seed, rows, levels, together):
    table = assets(seed, rows, levels, together if levels[0] > 50 else 0)
    table.to_csv(path := tmp_path_factory.mktemp("assets") / "a.csv")
    assert_array_equal(read_prices(path), table)


def test_market_values_counts_and_volumes_are_no_assets(write):
    price, count = assets()["X0"], 4 * 10**6 + 1000 * np.arange(60) // 7
    for others, message in (
        ({"Varat": price * count}, "Varat: it is a price times"),
        ({"Varat": (price * count / 1000).round(1), "Osuudet": count}, "Osuudet: it is the count"),
        ({"Actif net (M€)": price * count / 1e6}, "its heading is that of a size"),
        ({"Vaihto": quotes()["v"]}, "Vaihto: it leaps about like a volume"),
    ):
        with pytest.warns(GpfinWarning) as caught:
            prices = read_prices(write(pd.DataFrame({"Arvo": price} | others).to_csv()))
        assert list(prices) == ["Arvo"]
        assert any(message in str(warning.message) for warning in caught)


def test_a_few_tickers_that_are_also_fields_stay_assets(write):
    table = assets(levels=[50] * 20).rename(columns={"X0": "LOW", "X1": "NAV", "X2": "OPEN"})
    assert list(read_prices(write(table.to_csv()))) == list(table)


DATES = assets(rows=9).index


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("t", DATES.as_unit("s").asi8),
        ("", DATES.as_unit("ms").asi8 + 14 * 3600_000),
        ("bar_time", DATES.as_unit("ns").asi8),
        ("ts", DATES.as_unit("s").asi8 - 9 * 3600),  # Midnight in Tokyo.
        ("päivä", (DATES - pd.Timestamp("1899-12-30")).days),
    ],
)
def test_numbers_that_step_as_days_are_dates(write, heading, stamps):
    text = assets(rows=9).set_axis(pd.Index(stamps, name=heading)).to_csv()
    assert list(read_prices(write(text)).index) == list(DATES)


@pytest.mark.parametrize(
    "spell", [lambda d: d.strftime("%Y%m"), lambda d: f"{d.year + d.month / 100:g}"]
)
def test_numbers_that_step_as_months_are_dates(write, spell):
    months = pd.date_range("1999-08", periods=9, freq="ME")
    text = assets(rows=9).set_axis(pd.Index(map(spell, months), name="kk")).to_csv()
    assert list(read_prices(write(text)).index) == list(months)


def test_columns_and_rows_that_name_or_number_nothing(write):
    table = assets(rows=5)
    lines = table.to_csv().splitlines()
    for text in (
        table.reset_index().set_axis([90, 7, 12, 40, 41]).to_csv(),
        "\n".join([lines[0], *(f"{line},0" for line in lines[1:])]),
        "\n".join(["Nimi,X0,X1,X2", "Valuutta,EUR,USD,EUR", *lines[1:]]),
        "\n".join(
            ["Handelsdag\tX0\tX1\tX2", *(f"{line},1".replace(",", "\t") for line in lines[1:])]
        ),
    ):
        prices = read_prices(write(text))
        assert list(prices) == list(table)
        assert_array_equal(prices, table)


def test_crsp_marks_a_midpoint_by_its_sign_and_reuses_tickers(write):
    text = "PERMNO,date,TICKER,PRC\n1,20200102,AB,-5\n1,20200103,AB,0\n2,20200102,AB,7\n"
    prices = read_prices(write(text))
    assert list(prices) == ["1", "2"]
    assert_array_equal(prices, [[5, 7], [np.nan, np.nan]])
    assert read_prices(write("PERMNO,date,PRC\n9,20200102,5\n9,20200103,-6\n"))["9"].tolist() == [
        5,
        6,
    ]


def test_fields_down_a_column_or_without_a_close_are_not_assets(write):
    table = quotes().set_axis(["Open", "High", "Low", "Close", "Volume"], axis=1)
    prices = read_prices(write(table.melt(ignore_index=False).to_csv()))
    assert_array_equal(prices, table[["Close"]])
    with pytest.raises(InputError, match="field='Bid' or field='Ask'"):
        read_prices(write("Date,Bid,Ask\n2020-01-02,5,5.1\n"))


def test_a_second_table_is_never_spliced_on_and_can_be_chosen(write):
    first, second = assets(rows=10)[:5], assets(1, rows=10)[5:]
    path = write(f"Prices\n{first.to_csv()}\nOther prices\n{second.to_csv()}")
    with pytest.warns(GpfinWarning, match="another table starts on line 9.*--sheet 2"):
        assert_array_equal(read_prices(path), first)
    assert_array_equal(read_prices(path, sheet="2"), second)
    with pytest.raises(InputError, match="no table 3"):
        read_prices(path, sheet="3")
    for one, other in (("", "BRVO"), ("Symbol,ALFA", "Symbol,BRVO")):
        with pytest.warns(GpfinWarning, match="another table"):
            assert (
                len(read_prices(write(f"{one}\n{first.to_csv()}{other}\n{second.to_csv()}"))) == 5
            )
    assert len(read_prices(write(f"Prices\n{first.to_csv()}Prices\n{second.to_csv()}"))) == 10


def test_formulas_that_were_never_calculated_are_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "A", "B"])
    for day in DATES:
        book.active.append([day, 5.5, "=B2*2"])
    book.save(path := tmp_path / "a.xlsx")
    with pytest.warns(GpfinWarning, match="left out B, which is a formula"):
        assert list(read_prices(path)) == ["A"]
    book.active["B4"] = "=B3"
    book.save(path)
    with pytest.raises(InputError, match=r"row 4: A on .*a formula"):
        read_prices(path)


def test_spreadsheet_xml_with_gaps_per_cent_and_a_bare_ampersand(write):
    def cell(value, more=""):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell{more}><Data ss:Type="{kind}">{value}</Data></Cell>'

    rows = [cell("Date") + cell("R&D &amp; Co") + cell("10Y")]
    rows += [
        cell(f"{day:%Y-%m-%dT00:00:00.000}") + cell(0.04, ' ss:Index="3" ss:StyleID="p"')
        for day in DATES
    ]
    text = (
        '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
        '<Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style><Worksheet ss:Name="a"><Table>'
        f"{''.join(f'<Row>{row}</Row>' for row in rows)}</Table></Worksheet></Workbook>"
    )
    yields = read_yields(write(text, "a.xls"))
    assert list(yields) == ["10Y", "R&D & Co"]
    assert_array_equal(yields, [[4, np.nan]] * 9)
    with pytest.raises(InputError, match="cut short"):
        read_yields(write(text[:-300]))


def yields_file(write, labels, title=""):
    values = ";".join(map(str, range(labels.count(";") + 1)))
    return write(f"{title}\nDate;{labels}\n2021-03-12;{values}\n")


@pytest.mark.parametrize(
    ("labels", "title", "expected"),
    [
        ("1;3;6;12;24;60;120", "", "1M 3M 6M 1Y 2Y 5Y 10Y"),
        ("1;2;3;5;7;10;30", "Monthly averages", "1Y 2Y 3Y 5Y 7Y 10Y 30Y"),
        ("1;2;3", "Laufzeit in Monaten", "1M 2M 3M"),
        ("30;91;182;365", "", "30D 13W 26W 1Y"),
        ("0,0833;0,1667;0,25", "", "1M 2M 3M"),
        ("Y025Y;Y050Y;Y100Y;Y3000Y", "", "3M 6M 1Y 30Y"),
        ("GB3MT=RR;GB10YT=RR", "", "3M 10Y"),
        ("EUSW6MZ;EUSW2YZ", "", "6M 2Y"),
        ("1J;3M;2A", "", "1D 3M 2Y"),
        ("3M;1J;30J", "", "3M 1Y 30Y"),
        ("PY_9M;PY_2Y3M;T10Y3M", "", "9M 27M T10Y3M"),
        (
            "2 years;1-3 years;Over 10 years;10 years indexed",
            "",
            "2Y|1-3 years|Over 10 years|10 years indexed",
        ),
        ("S1;S2", "Title;Bond, 2 years;Bond, 5 years", "2Y 5Y"),
    ],
)
def test_maturities(write, labels, title, expected):
    yields = read_yields(yields_file(write, labels, title))
    assert list(yields) == expected.split("|" if "|" in expected else " ")
    assert_array_equal(yields.iloc[0], np.arange(yields.shape[1]))


def test_a_long_layout_of_bare_maturities(write):
    text = "date,maturity_months,yield\n2021-03-12,3,1.5\n2021-03-12,18,2.5\n"
    assert read_yields(write(text)).iloc[0].to_dict() == {"3M": 1.5, "18M": 2.5}


def test_a_doubtful_unit_of_maturity_is_told_and_can_be_given(write):
    path = yields_file(write, "3;6;12")
    with pytest.warns(GpfinWarning, match="taken as months.*--maturity-unit years"):
        assert list(read_yields(path)) == ["3M", "6M", "1Y"]
    assert list(read_yields(path, maturity_unit="years")) == ["3Y", "6Y", "12Y"]
    with pytest.raises(InputError, match="no bond runs for 333 years"):
        read_yields(yields_file(write, "1Y;333Y"))


def test_the_sheet_of_spot_rates_comes_before_that_of_forwards(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        for rate, name in enumerate(["forward", "spot"]):
            pd.DataFrame({"1Y": rate}, DATES).to_excel(book, sheet_name=name)
    with pytest.warns(GpfinWarning, match="only 'spot' was read"):
        assert_allclose(read_yields(path), 1)


def test_a_volatility_index_that_doubles_is_no_split(write):
    logs = np.zeros(400)
    for at, shock in enumerate(np.random.default_rng(0).normal(0, 0.05, 399)):
        logs[at + 1] = logs[at] + np.log(2) if at == 200 else 0.93 * logs[at] + shock
    index = pd.Series(15 * np.exp(logs), pd.bdate_range("2020", periods=400), name="FEAR")
    assert len(read_prices(write(index.to_csv()))) == 400
    with pytest.warns(GpfinWarning, match="split"):
        read_prices(write(index.where(index.index < "2020-04", index * 2).to_csv()))


def test_the_real_volatility_index_gives_no_warning(real_data):
    assert read_prices(real_data / "vix.csv").max().item() > 80
