import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gpfin import GpfinWarning, InputError, fit_curve, fit_curves, read_yields, sample_yields

YIELDS = sample_yields()[:6].copy()
YIELDS.iloc[[1, 4], 3] = YIELDS.iloc[2, [0, 10]] = np.nan
WANTED = ["0M", "4M", 4.5, "40Y"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"quote_error": 0.02},
        {"method": "nelson-siegel"},
        {"method": "svensson", "decay": (1, 6)},
    ],
)
def test_each_day_is_its_own_curve(options):
    curves = fit_curves(YIELDS, WANTED, **options)
    assert list(curves.mean) == list(curves.std) == WANTED
    for day, quotes in YIELDS.iterrows():
        alone = fit_curve(quotes, **options)
        assert_allclose(curves.mean.loc[day], alone(WANTED), atol=1e-8)
        assert_allclose(curves.std.loc[day], alone.std(WANTED), atol=1e-8)
        assert curves.parameters.loc[day].to_dict() == pytest.approx(alone.parameters)


def test_order_and_container_change_nothing():
    other = YIELDS.iloc[::-1, ::-1].reset_index()
    curves = fit_curves(pl.DataFrame({name: column.to_numpy() for name, column in other.items()}))
    expected = fit_curves(YIELDS).mean
    assert_frame_equal(
        curves.mean.iloc[:, ::-1], expected, check_freq=False, check_index_type=False
    )
    assert_allclose(expected.where(YIELDS.notna()), YIELDS, atol=1e-6)
    assert "SIMULATED" in fit_curves(YIELDS).plot().axes[0].get_title()


def test_days_with_too_few_quotes_are_blank_and_named():
    yields = YIELDS.copy()
    yields.iloc[0], yields.iloc[3, 1:] = np.nan, np.nan
    with pytest.warns(GpfinWarning, match="no curve on 1 date, from 2019-01-04"):
        assert fit_curves(yields).mean.count(axis=1).tolist() == [0, 11, 11, 0, 11, 11]
    with pytest.raises(InputError, match="no date has more than 1"):
        fit_curves(YIELDS[["2Y"]])


def test_every_treasury_quote_is_honoured_and_left_out_ones_are_found(real_data):
    yields = read_yields(real_data / "us_treasury_yields.csv")["2001-08":]
    assert (fit_curves(yields).mean - yields).abs().max().max() < 0.02
    days, inner = yields[:"2025-12"].dropna()[::60], yields.columns[1:-1]
    fits = [fit_curves(days.drop(columns=maturity), maturity) for maturity in inner]
    errors = pd.concat([fit.mean for fit in fits], axis=1) - days[inner]
    stds = pd.concat([fit.std for fit in fits], axis=1)
    assert np.sqrt((errors**2).mean().mean()) <= 0.076
    assert 0.90 <= (errors.abs() < 1.96 * stds).mean().mean() <= 0.98
