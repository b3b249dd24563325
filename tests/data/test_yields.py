import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gpfin import InputError, read_yields


def test_labels_are_tidied_and_ordered_and_units_kept(write):
    text = "Date,10 Yr,DGS3MO,0.5,24m,1.5 Month,1w\n2020-01-02,4.2%,-0.1,.,ND,1 %,2\n"
    table = read_yields(write(text))
    assert list(table.columns) == ["1W", "1.5M", "3M", "6M", "2Y", "10Y"]
    assert_array_equal(table, [[2, 1, -0.1, np.nan, np.nan, 4.2]])


def test_a_lone_series_is_named_by_its_file_or_itself(write):
    files = write("d,VIX\n2020-01-02,15\n", "1.csv"), write("d,rate\n2020-01-03,2\n", "5y.csv")
    assert list(read_yields(*files).columns) == ["5Y", "VIX"]


@pytest.mark.parametrize(
    ("header", "message"),
    [("3M,long", r"table\.csv: 'long' is not a maturity"), ("12M,1Y", "12M and 1Y are both 1Y")],
)
def test_bad_labels_are_named(write, header, message):
    with pytest.raises(InputError, match=message):
        read_yields(write(f"d,{header}\n2020-01-02,1,2\n"))
