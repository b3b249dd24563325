import openpyxl
import pytest

from gpfin import GpfinWarning, InputError, read_holdings

HELD = {"AA": 0.5, "NA": 0.3, "CC": 0.195, "DD": 0.005}


@pytest.fixture
def read(write):
    return lambda text, encoding="utf-8", **options: read_holdings(
        write(text.replace(" / ", "\n"), encoding=encoding), **options
    )


@pytest.mark.parametrize(
    "text",
    [
        "AA,0.5 / NA,0.3 / CC,0.195 / DD,0.005",
        "AA 50% / NA 30% / CC 19.5% / DD 0.5%",
        ",weight / AA,0.5 / NA,0.3 / CC,0.195 / DD,0.005",
        "Ticker,2024 / AA,0.5 / NA,0.3 / CC,0.195 / DD,0.005",
        "Osuus\tNimi / 50\tAA / 30\tNA / 19,5\tCC / 0,5\tDD",
        "Stand, 28.03.2024 / Titel;Anteil in Prozent / Summe;100 / AA;50 / NA;30 / CC;19,5 / "
        "DD;0,5",
        "Fund,Example / Shares out,1200 /  / Name,Asset Class,Symbol,Shares,Price,% of Net Assets"
        " / A plc,Equity,AA,5,10,50 / N plc,Equity,NA,3,10,30 / Subtotal,,,,,80 / "
        "C plc,Bond,CC,1,19,19.5 / D plc,Bond,DD,1,1,0.5 / ,,,,,100 /  / Past results are no guide",
        "asset,benchmark weight,weight / AA,0,0.5 / NA,1,0.3 / CC,0,0.195 / DD,0,0.005 / "
        "Source: us",
        "Ticker,Weight,Value / ,(%),USD / AA,50,1 / NA,30,1 / CC,19.5,1 / DD,0.5,1",
        "date,AA,NA,CC,DD / 2024-03-28,0.5,0.3,0.195,0.005",
        "x,y,z / AA,12,0.5 / NA,7,0.3 / CC,40,0.195 / DD,1,0.005",
    ],
)
def test_spellings_of_one_portfolio(read, text):
    assert read(text).to_dict() == pytest.approx(HELD)


def test_leverage_shorts_numeric_tickers_and_nothing_held(read):
    assert read("code,weight / 7203,3 / 0050,(2)").to_dict() == {"7203": 3, "0050": -2}
    assert read("asset,weight (%) / A,130 / B,-30").tolist() == [1.3, -0.3]
    assert read("asset,side,weight (bp) / A,Long,50 / B,Short,25").tolist() == [0.005, -0.0025]
    assert read("asset,weight / A,0.33 / B,0.33 / C,0.33 / Total,1").tolist() == [0.33] * 3
    assert read("asset,weight").empty
    assert "per cent, since the file says so" in read("a,w % / A,30").attrs["reading"]


def test_a_workbook_gives_what_its_cells_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    page = book.create_sheet("held")
    page.append(["Ticker", "Weight (%)"])
    for row in HELD.items():
        page.append(row)
        page.cell(page.max_row, 2).number_format = "0.0%"
    book.save(tmp_path / "a.xlsx")
    assert read_holdings(tmp_path / "a.xlsx").to_dict() == pytest.approx(HELD)


@pytest.mark.parametrize(
    ("text", "message", "assets"),
    [
        ("a,w / A,0.6 / B,0.4 / Yhteensä,1", "taken for their total", ["A", "B"]),
        ("a,w / A,0.6 / Total,0.4", "taken for an asset", ["A", "Total"]),
        ("a,w / A,6 / B,4", "10 times equity", ["A", "B"]),
        ("a,w / Crédit,0.6", "encoding", ["Crédit"]),
    ],
)
def test_a_guess_is_warned_of(read, text, message, assets):
    with pytest.warns(GpfinWarning, match=message):
        assert list(read(text, "cp1252").index) == assets


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("a,w / A,50 / B,20", "units='percent'", {"units": "percent"}, [0.5, 0.2]),
        ("a,w (%) / A,0.6 / B,0.4", "under the heading", {"units": "decimal"}, [0.6, 0.4]),
        ("a,weight 1,weight 2 / A,0.6,1 / B,0.4,0", "--field", {"field": "weight 2"}, [1, 0]),
    ],
)
def test_what_is_ambiguous_asks_for_an_option(read, text, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        ("A, / B,0.5", "line 1: A has no weight"),
        ("a,w / A,N/A / B,0.5", "line 2: A has no weight"),
        ("a,w / A,0.5 / B,", "line 3: B has no weight"),
        ("a,w / A,0.5 / B,half", "B has 'half'"),
        ("a,w / A,half / B,0.5", "A has 'half'"),
        ("a,w / A,0.5 / A,0.2", "A is given twice"),
        ("a,w / A,0,5 / B,0,5", "3 fields"),
        ("ticker,quantity / A,2 / B,3", "plainly the weights"),
        ("A / B", "no column of weights"),
    ],
)
def test_bad_files_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
