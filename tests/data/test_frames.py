"""A table is read alike, whether it is a file or a data frame of any library."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gpfin
from gpfin import GpfinWarning, InputError, backtest, read_prices
from gpfin.cli.main import main
from gpfin.data.formats import grid, parquet
from support import markets

PRICES = markets.prices(3).iloc[:330, :3].round(4).rename_axis(index="date")
SPLIT_DAY = PRICES.index[200]


def equal(past):
    return dict.fromkeys(past.columns, 1 / past.shape[1])


def run_on(prices):
    return backtest(prices, gpfin.Strategy(equal, min_history_months=1))


def vendor(prices=PRICES, ratio=1.25, adjusted=True):
    """Return long quotes in which the first asset splits, with a vendor's headings."""
    factor = pd.DataFrame(1.0, prices.index, prices.columns)
    factor.loc[SPLIT_DAY, prices.columns[0]] = ratio
    raw = prices * factor[::-1].cumprod()[::-1].shift(-1, fill_value=1)
    fields = {"close": raw, "adjClose": prices, "divCash": 0 * raw, "splitFactor": factor}
    fields |= {"volume": 0 * raw + 5000, "adjVolume": 0 * raw + 5000}
    wide = pd.concat(fields, axis=1, names=[None, "ticker"])
    return wide.drop(columns=[] if adjusted else ["adjClose", "adjVolume"], level=0)


def long(wide):
    return wide.stack(future_stack=True).reset_index()


LAYOUTS = {
    "wide": lambda prices: prices.reset_index(),
    "long": lambda prices: prices.melt(var_name="stock", ignore_index=False).reset_index(),
    "vendor": lambda prices: long(vendor(prices)),
    "unadjusted": lambda prices: long(vendor(prices, adjusted=False)),
    "joined": lambda prices: pd.concat(
        [prices.add_suffix("_Close"), (0 * prices + 9).add_suffix("_Volume")], axis=1
    ).reset_index(),
    "sized": lambda prices: prices.assign(**{"Market Cap": 1e9}).reset_index(),
}


def outcome(source):
    """Return the equity, and the warnings without the name of what they are about."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        prices = read_prices(source) if hasattr(source, "suffix") else source
        run = run_on(prices)
    messages = (
        str(warning.message).removeprefix(f"{source}: " if prices is not source else "prices: ")
        for warning in caught
    )
    return run.equity.to_numpy(), list(run.weights), {text.partition("; ")[0] for text in messages}


@settings(max_examples=12)
@given(
    layout=st.sampled_from(list(LAYOUTS)),
    fault=st.sampled_from([1, 100, 0.1]),
    shuffled=st.booleans(),
)
def test_six_containers_give_one_result_and_the_same_caveats(
    tmp_path_factory, layout, fault, shuffled
):
    prices, folder = PRICES.copy(), tmp_path_factory.mktemp("containers")
    prices.iloc[120:, 1] *= fault
    table = LAYOUTS[layout](prices.round(4)).round(6)
    table = table.sample(frac=1, random_state=0) if shuffled else table
    table.to_csv(folder / "a.csv", index=False)
    table.to_excel(folder / "a.xlsx", index=False)
    table.to_parquet(folder / "a.parquet")
    equity, assets, caveats = outcome(table)
    assert sorted(assets) == list(PRICES)
    assert len(caveats) == (fault != 1) + (layout in ("unadjusted", "sized"))
    for source in (*sorted(folder.iterdir()), pl.from_pandas(table), pa.Table.from_pandas(table)):
        actual = outcome(source)
        assert_allclose(actual[0], equity, rtol=1e-12)
        assert actual[1:] == (assets, caveats)


@pytest.mark.parametrize(
    "shape",
    [
        lambda wide: wide,
        lambda wide: wide.swaplevel(axis=1),
        lambda wide: wide.stack(future_stack=True).swaplevel(),
        lambda wide: pl.from_pandas(long(wide)),
    ],
)
def test_a_vendors_fields_give_the_adjusted_closes(shape):
    assert_allclose(run_on(shape(vendor())).equity, run_on(PRICES).equity)


@pytest.mark.parametrize(("ratio", "written"), [(1.25, 1.25), (0.1, 0.1), (4, 0.25), (1.5, "3:2")])
def test_closes_are_adjusted_for_the_splits_that_they_show(write, ratio, written):
    quotes = vendor(ratio=ratio, adjusted=False).xs("A0", axis=1, level=1)
    quotes["splitFactor"] = [written if day == SPLIT_DAY else 0 for day in quotes.index]
    with pytest.warns(GpfinWarning, match=f"adjusted for 1 split.* on {SPLIT_DAY.date()}"):
        assert_allclose(read_prices(write(quotes.to_csv()))["table"], PRICES["A0"])
    quotes["close"] = PRICES["A0"]
    assert_allclose(read_prices(write(quotes.to_csv()))["table"], PRICES["A0"])


def test_a_split_too_small_to_see_is_doubted_unless_another_settles_it(write):
    quotes = vendor(ratio=1.01, adjusted=False)
    with pytest.warns(GpfinWarning, match="may not be adjusted for 1 small split"):
        read_prices(write(long(quotes).to_csv()))
    quotes.loc[: PRICES.index[99], ("close", "A1")] *= 2
    quotes.loc[PRICES.index[100], ("splitFactor", "A1")] = 2
    with pytest.warns(GpfinWarning, match="adjusted for 2 splits"):
        assert_allclose(read_prices(write(long(quotes).to_csv())), PRICES)


@pytest.mark.parametrize("codes", [(1301, 7203, 9984), (2**62 + 1, 2**62 + 2, 2**62 + 3)])
def test_assets_that_are_whole_numbers_stay_so(tmp_path, codes):
    table = PRICES.set_axis(codes, axis=1).melt(var_name="ticker", ignore_index=False).reset_index()
    table["ticker"] = table["ticker"].astype(np.int64)
    for frame in (table, pl.from_pandas(table), pa.Table.from_pandas(table)):
        assert list(map(repr, run_on(frame).weights)) == list(map(repr, codes))
    table.to_parquet(tmp_path / "a.parquet")
    assert list(read_prices(tmp_path / "a.parquet")) == list(map(str, codes))


def test_assets_named_like_fields(write):
    for names in (["low", "high", "value"], ["Close"], tickers := ["LOW", "NAV", "AAPL"]):
        assert list(run_on(PRICES.iloc[:, : len(names)].set_axis(names, axis=1)).weights) == names
    assert list(read_prices(write(PRICES.set_axis(tickers, axis=1).to_csv()))) == tickers


def test_volumes_are_no_prices(write):
    for table in (long(vendor()[["volume"]]), vendor()[["volume"]]):
        with pytest.raises(InputError, match="no column is plainly the value; pass only"):
            run_on(table)
        with pytest.raises(InputError, match="no column is plainly the value; give field"):
            read_prices(write(table.to_csv()))


def test_a_parquet_file_over_the_limit_gives_the_columns_that_are_needed(tmp_path, monkeypatch):
    quotes = long(
        pd.concat(
            dict.fromkeys(["open", "high", "low", "close", "volume"], PRICES),
            axis=1,
            names=[None, "ticker"],
        )
    )
    quotes.to_parquet(tmp_path / "a.parquet")
    for module in (grid, parquet):
        monkeypatch.setattr(module, "MOST_CELLS", 4 * len(quotes))
    for field in ("close", "open", None):
        assert_allclose(read_prices(tmp_path / "a.parquet", field=field), PRICES)
    assert_allclose(gpfin.read_volume(tmp_path / "a.parquet"), PRICES**2)


YIELDS = gpfin.sample_yields()[:90]
RETURNS = PRICES.pct_change().dropna()
JOBS = {
    "backtest": lambda dated: (
        backtest(
            dated(PRICES),
            dated(PRICES[::21] * 0 + 0.3),
            cash_rate=dated(PRICES["A0"] * 0 + 0.02),
            universe=dated(PRICES[::100] > 0),
            benchmark=dated(PRICES["A1"]),
            costs=gpfin.Costs(
                dated(PRICES * 0 + 2), 1, dated(PRICES * 1e6), dated(PRICES["A0"] * 1e3)
            ),
        ).equity
    ),
    "long": lambda dated: (
        run_on(dated(long(vendor()).set_index("date")).set_index("ticker", append=True)).equity
    ),
    "column": lambda dated: run_on(dated(PRICES).reset_index()).equity,
    "dates": lambda dated: (
        backtest(PRICES, gpfin.Strategy(equal), rebalance=dated(PRICES).index[260::20]).equity
    ),
    "data": lambda dated: (
        backtest(
            PRICES,
            gpfin.Strategy(lambda prices, signal: signal, whole_history=True),
            data={"signal": dated(RETURNS)},
        ).equity
    ),
    "signal": lambda dated: (
        backtest(PRICES, gpfin.OptimizedStrategy(dated(RETURNS), bounds=(0, 1))).equity
    ),
    "risk": lambda dated: gpfin.RiskModel(calibrate=False).covariance(dated(PRICES)),
    "assess": lambda dated: gpfin.assess(dated(RETURNS)).table,
    "compare": lambda dated: gpfin.compare(dated(RETURNS["A0"]), dated(RETURNS["A1"])).gain,
    "hurst": lambda dated: gpfin.hurst(dated(PRICES["A0"].sample(frac=1, random_state=0))),
    "curves": lambda dated: gpfin.fit_curves(dated(YIELDS)).mean,
    "history": lambda dated: gpfin.fit_curve(dated(YIELDS).iloc[-1], history=dated(YIELDS))(4),
    "maturities": lambda dated: gpfin.fit_curve(YIELDS.iloc[0])(dated(YIELDS).index),
    "forecast": lambda dated: gpfin.forecast(dated(YIELDS["2Y"]), model="arx", window=60).table,
    "bonds": lambda dated: gpfin.fit_bonds(
        dated(gpfin.sample_bonds().set_index("maturity")).reset_index(),
        settlement="2024-02-15",
        convention="us",
    ).table(),
    "process": lambda dated: (
        gpfin.GPRegressor(optimize=False)
        .fit(dated(YIELDS).index, YIELDS["2Y"].to_numpy())
        .predict(dated(YIELDS).index[:5])
    ),
}


@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
@pytest.mark.parametrize(
    "kind", [pa.timestamp("us"), pa.timestamp("ns", "Asia/Tokyo"), pa.date32()], ids=str
)
@pytest.mark.parametrize("job", JOBS)
def test_arrow_dates_are_dates_in_every_function(job, kind):
    def zoned(table):
        return table.tz_localize(getattr(kind, "tz", None))

    def in_arrow(table):
        stamps = pd.arrays.ArrowExtensionArray(pa.array(zoned(table).index).cast(kind))
        return table.set_axis(pd.Index(stamps, name=table.index.name))

    assert_allclose(JOBS[job](in_arrow), JOBS[job](zoned))


def test_repeated_dates_are_listed_for_a_long_frame_and_for_a_file(write, capsys):
    table = LAYOUTS["long"](PRICES)
    table = pd.concat([table, table[5:6].assign(value=101.0)])
    findings = gpfin.check_prices(table)
    assert findings[["asset", "date", "kind"]].to_numpy().tolist() == [
        ["A0", PRICES.index[5], "repeated date"]
    ]
    assert main(["check", str(write(table.to_csv(index=False)))]) == 0
    assert findings["detail"][0] in capsys.readouterr().out
