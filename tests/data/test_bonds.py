import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, fit_bonds, read_bonds
from support.quantlib_peer import SHEETS

DATES = pd.to_datetime(["2027-01-31", "2031-06-15", "2060-11-22"])
COUPONS, PRICES = [0.125, 4.5, 2.75], [99.984375, 101.5, 62.0625]


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "sheet.csv").write_text(text.replace(" / ", "\n"), encoding, newline="")
        return read_bonds(tmp_path / "sheet.csv", **options)

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        "maturity,coupon,price / 2027-01-31,0.125,99.984375 / 2031-06-15,4.5,101.5 / "
        "2060-11-22,2.75,62.0625",
        "Kurse vom 3. Mai /  / Kurs;Kupon in %;Fälligkeit / 99,984375;0,125;31.01.2027 / "
        "101,5;4,5;15.06.2031 / 62,0625;2,75;22.11.2060 / Quelle: eigene;;",
        "Cpn\tRedemption Date\tClose / 1/8\t31-Jan-27\t99-31+ / 4½%\t15-Jun-31\t101-16 / "
        "2 3/4\t22-Nov-60\t62'02",
        "Rate,Matures,Bid,Ask,Yield / 0.125%,01/31/27,99:31,100:00,3 / 4.5%,06/15/31,0,101:16,4 / "
        "2.75%,11/22/60,62:014,62:02 1/2,5",
        "2027-01-31,0.125,99.984375 / 2031-06-15,4.5,101.5 / 2060-11-22,2.75,62.0625",
        "maturity,coupon,dirty price,clean price / 20270131,0.125,100,99.984375 / "
        "20310615,4.5,102,101.5 / 20601122,2.75,63,62.0625",
    ],
)
def test_spellings_of_one_sheet(read, text):
    bonds = read(text)
    assert list(bonds) == ["maturity", "coupon", "price"]
    assert bonds["maturity"].tolist() == DATES.tolist()
    assert_allclose(bonds[["coupon", "price"]].T, [COUPONS, PRICES])


def test_a_workbook_with_dates_and_per_cent_formats(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    page = book.create_sheet("quotes")
    page.append(["ISIN", "Maturity", "Coupon", "Price", "First Issue Date"])
    for at, row in enumerate(zip(DATES, COUPONS, PRICES, strict=True)):
        page.append([f"B{at}", row[0], row[1] / 100, row[2], DATES[0] if at == 2 else None])
        page.cell(at + 2, 3).number_format = "0.000%"
    book.save(tmp_path / "sheet.xlsx")
    bonds = read_bonds(tmp_path / "sheet.xlsx")
    assert_allclose(bonds[["coupon", "price"]].T, [COUPONS, PRICES])
    assert bonds["issue"].isna().tolist() == [True, True, False]
    assert bonds["identifier"].tolist() == ["B0", "B1", "B2"]


def test_other_kinds_and_unpriced_rows_are_left_out_and_counted(read):
    text = (
        "name,maturity,coupon,price,TIPS / A Bill,2027-01-31,N/A,99.7,N / B,2030-01-15,1,99.7,Y / "
        "C I/L,2030-01-15,1,99.7, / D Floating,2030-01-15,1,99.7, / E STRIPS,2030-01-15,,80, / "
        "F,2030-01-15,1,0, / G,2030-01-15,1,, / H,2031-01-15,1,99.7,"
    )
    message = "2 linked to inflation, 1 at a floating rate, 1 stripped, 2 with no price"
    with pytest.warns(GpfinWarning, match=message):
        bonds = read(text)
    assert bonds[["name", "coupon"]].to_numpy().tolist() == [["A Bill", 0], ["H", 1]]
    assert "skipped lines 7, 8: no price" in bonds.attrs["reading"]


def rows(prices, coupons=4):
    table = pd.DataFrame({"coupon": coupons, "price": prices})
    return table.set_axis(pd.date_range("2030", periods=len(prices), name="maturity")).to_csv()


def test_32nds_after_a_point_are_proved_or_settled(read):
    ticks = [f"99.{tick:02d}4" for tick in range(32)]
    assert_allclose(read(rows(ticks))["price"], 99 + (np.arange(32) + 0.5) / 32)
    with pytest.raises(InputError, match=r"line 2: 99\.004 could be in 32nds.*price_format"):
        read(rows(ticks[:3]))
    assert read(rows(ticks[:3]), price_format="32nds")["price"][2] == 99 + 2.5 / 32
    assert read(rows(ticks), price_format="decimal")["price"][2] == 99.024
    with pytest.raises(InputError, match=r"line 34: 99\.45 is not in 32nds, as most"):
        read(rows([*ticks, "99.45"]))
    with pytest.raises(InputError, match="is not a price in 32nds"):
        read(rows(PRICES), price_format="32nds")


def test_coupons_as_fractions_are_told_from_small_ones(read):
    with pytest.warns(GpfinWarning, match="read as fractions"):
        assert read(rows(PRICES, np.divide(COUPONS, 100)))["coupon"].tolist() == COUPONS
    assert read(rows(PRICES, [0, 0.125, 0.125]))["coupon"].max() == 0.125
    assert read(rows(PRICES, "0.05%"))["coupon"].max() == 0.05


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        ("a,b / 1,2", "needs a header"),
        ("maturity,coupon,price / 03/04/2030,1,99.7 / 05/06/2031,1,99.7", "date_order"),
        (
            "maturity,coupon,price / 2030-01-15,1,99.7 / 2031-O1-15,1,99.7",
            "line 3: .* is not a date",
        ),
        ("maturity,coupon,price / 2030-01-15,1,99.7 / ,1,99.7", "line 3: the maturity is missing"),
        ("maturity,coupon,price / 2030-01,1,99.7", "has no day"),
        ("maturity,coupon,price / 2030-01-15,,99.7", "line 2: the coupon is missing"),
        ("maturity,coupon,price / 2030-01-15,1,99.7x", "price is '99.7x', not a number"),
        ("maturity,coupon,price / 2030-01-15,1,-99.7", "negative"),
        ("maturity,coupon,yield / 2030-01-15,1,4", "plainly the price.*--field"),
        ("maturity,price / 2030-01-15,99.7", "no column named coupon"),
        ("maturity,coupon,price / 2030-01-15,1,99.7 / maturity,price,coupon", "another table"),
        ("maturity,coupon,price / 2030-01-15,1,99,75 / 2031-01-15,1,98,5", "4 fields"),
        (
            "date,isin,maturity,coupon,price / 2024-01-15,A,2030-01-15,1,99.7 / "
            "2024-01-16,A,2030-01-15,1,99.8",
            "one day's",
        ),
    ],
)
def test_bad_files_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.filterwarnings("ignore:.*left out")
def test_the_real_sheets(real_data):
    folder = real_data / "bonds"
    assert [len(read_bonds(folder / name)) for name in SHEETS] == [
        226,
        290,
        344,
        394,
        400,
        33,
        89,
        44,
    ]
    asked = read_bonds(folder / "wsj_2024-07-30.txt", field="ASKED")
    ytm = fit_bonds(asked, settlement="2024-07-31", convention="us").bonds["ytm"]
    printed = pd.read_csv(folder / "wsj_2024-07-30.txt", sep="\t")["ASKED YIELD"]
    assert ((ytm - printed).abs()[asked["maturity"] > "2024-10-31"] < 0.001).sum() == 326


def test_a_reopened_note_accrues_from_its_dated_date(read):
    rows = "2034-02-15,4,99.75,2024-03-15,{} / 2024-06-20,0,98.75,2024-03-21,"
    for heading in ("Dated Date", "Original Issue Date"):
        bonds = read(f"maturity,coupon,price,Issue Date,{heading} / {rows.format('2024-02-15')}")
        assert bonds["issue"].astype(str).tolist() == ["2024-02-15", "2024-03-21"]
    fitted = fit_bonds(bonds, settlement="2024-03-18", convention="us").bonds
    assert fitted["accrued"][0] == pytest.approx(2 * 32 / 182)
    with pytest.warns(GpfinWarning, match="no dated date, so for 1 bond issued between"):
        read(f"maturity,coupon,price,Issue Date,Dated Date / {rows.format('')}")


def test_an_issue_date_after_the_first_coupon_is_a_reopenings(read):
    bonds = read(
        "maturity,coupon,price,issued,first coupon / 2034-02-15,4,99.75,2024-09-16,2024-08-15"
    )
    assert bonds["issue"].isna().all()


def test_a_book_keeps_its_faces_rules_and_unpriced_rows(read):
    book = read(
        "Maturity,Coupon,Par Value,Price,Day Count,Frequency / "
        '2030-03-15,5.5,"1,000,000",98.75,30/360,Quarterly / 2031-03-15,4,"(250,000)",,,'
    )
    assert book["face"].tolist() == [1e6, -2.5e5]
    assert book["day_count"].tolist() == ["30/360", ""]
    assert book["price"].isna().tolist() == [False, True]
    with pytest.warns(GpfinWarning, match="if it counts bonds of 1,000"):
        assert read("CUSIP,Quantity / 912810TV0,25")["face"].tolist() == [25]
    with pytest.warns(GpfinWarning, match="not taken as the face value"):
        assert "face" not in read(
            "maturity,coupon,price,qty / 2030-03-15,5,98.75,5 / 2031-03-15,4,97,5(1)"
        )


def test_bids_and_asks_in_rows_of_their_own(read):
    text = (
        "Description,Coupon,Maturity,Quote,Quantity,Price / A,4,2030-03-15,Ask,25,99.5 / "
        "A,4,2030-03-15,Ask,5,99.75 / A,4,2030-03-15,Bid,50,99 / B,5,2031-03-15,Ask,25,101 / "
        "C,5,2032-03-15,Ask,25, / Treasury TIP,1,2031-03-15,Bid,25,97"
    )
    with pytest.warns(GpfinWarning, match="1 linked to inflation, 1 with no price"):
        bonds = read(text)
    assert list(bonds) == ["name", "maturity", "coupon", "price"]
    assert bonds["price"].to_dict() == {0: 99.25, 1: 101}


def test_a_book_may_be_marked_at_bid_and_ask(read):
    text = "coupon,maturity,side,face,price / 4,2030-03-15,Bid,500,99 / 5,2031-03-15,Ask,-200,101"
    assert read(text)["face"].tolist() == [500, -200]
