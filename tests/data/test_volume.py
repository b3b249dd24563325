"""Volume in money, from the layouts that prices come in."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, read_prices, read_volume
from support import markets

CLOSE = markets.prices(1, assets=2).round(2)
SHARES = markets.volumes(CLOSE).floordiv(100)
QUOTES = pd.concat({"Adj Close": CLOSE / 2, "Close": CLOSE, "Volume": SHARES}, axis=1)
LONG = QUOTES.stack(future_stack=True).rename_axis(["date", "ticker"])


@pytest.mark.parametrize(
    "tables",
    [
        {"wide": QUOTES},
        {"swapped": QUOTES.swaplevel(axis=1).sort_index(axis=1)},
        {"joined": QUOTES.set_axis([f"{name}_{field}" for field, name in QUOTES], axis=1)},
        {"long": LONG[::-1].sort_index(level="ticker", sort_remaining=False)},
        {name: QUOTES.xs(name, axis=1, level=1) for name in CLOSE},
    ],
    ids=lambda tables: next(iter(tables)),
)
def test_shares_are_multiplied_by_the_unadjusted_close(tables, tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        table.to_csv(path)
    volume = read_volume(*paths)
    assert list(volume) == list(read_prices(*paths))
    assert_allclose(volume[list(CLOSE)], CLOSE * SHARES)
    assert "Volume times Close" in volume.attrs["reading"]


def test_money_is_taken_as_it_is(tmp_path):
    path = tmp_path / "volume.csv"
    for table, options, message in (
        (SHARES, {}, "each column, as it is"),
        (LONG.assign(Dollar_Volume=LONG["Volume"], Volume=1), {}, "Dollar_Volume, as it is"),
        (LONG, {"units": "money"}, "Volume, as it is"),
        (LONG.rename(columns={"Volume": "ADV"}), {"field": "adv", "units": "money"}, "ADV, as"),
    ):
        table.to_csv(path)
        assert_allclose(volume := read_volume(path, **options), SHARES)
        assert message in volume.attrs["reading"]
    LONG[["Volume"]].to_csv(path)
    with pytest.warns(GpfinWarning, match="no close to multiply Volume by"):
        assert_allclose(read_volume(path), SHARES)


def test_thousands_and_millions_may_be_letters(tmp_path):
    (path := tmp_path / "3M.csv").write_text(
        "Date,Price,Open,High,Low,Vol.\n2024-01-04,2.5,2,3,1,1.2M\n2024-01-03,2.0,2,3,1,-\n"
        "2024-01-02,4.0,2,5,1,30.5K\n"
    )
    assert_allclose(read_volume(path)["3M"], [122_000, float("nan"), 3e6])


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (LONG[["Close"]], {}, "has no volume among Close"),
        (LONG, {"field": "Size"}, "has no Size among"),
        (SHARES, {"units": "shares"}, "no close to multiply"),
        (-SHARES, {}, "the volume of A0 on 2010-01-01 is negative"),
        (SHARES, {"units": "lots"}, "units must be one of"),
    ],
)
def test_what_is_no_volume_is_refused(table, options, words, tmp_path):
    table.to_csv(tmp_path / "volume.csv")
    with pytest.raises(InputError, match=words):
        read_volume(tmp_path / "volume.csv", **options)


def test_a_download_gives_its_close_times_its_volume(real_data):
    path = real_data / "as_downloaded" / "yahoo_SPY.csv"
    assert_allclose(read_volume(path).iloc[:, 0], pd.read_csv(path).eval("Close * Volume"))


def test_prices_given_as_volumes_are_doubted(write):
    with pytest.warns(GpfinWarning, match="move like prices"):
        read_volume(write(markets.prices().to_csv()))
    assert read_volume(write(markets.prices().to_csv()), units="money").shape[1] == 4
