"""A file gives the same table, warnings and errors in bulk as cell by cell."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpfin import InputError
from gpfin.data.options import Options
from gpfin.data.readers import time_series as reading
from gpfin.data.readers.time_series import PRICES

CELLS = [
    "", " ", "NA", "n/a", "#VALUE!", "-", "inf", "1e999", "1e3", "-99.99", "oops", "1,5", "1.5",
    '"1,234.5"', "1.234", "1,234", "+7", " 7 ", "7.", ".5", "0x1F", "1_0", "True", "4%", "(3)",
    '"', '"a\nb"', '""', "1 2", "2021-02-30", "2021-01-04", "13/01/2021", "20210104", "\t", "é",
    "\u200b5", "\u00a05", "nan", "-0", "1d3", "123456789012345678901234567890",
    "0.1234567890123456789", "1e", "1.e2", "--1", "00012", "\x0c3", "-nan",
]  # fmt: skip


def outcome(path, options, bulk):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            table = reading.read_joined([path], options, PRICES, bulk).warn_and_unwrap()
        except InputError as error:
            return str(error)
    facts = table.attrs["reading"], list(table), list(table.index)
    return *facts, (table.to_numpy() + 0.0).tobytes(), [str(warning.message) for warning in caught]


def prices(generator, rows):
    logs = generator.normal(0, 0.01, (rows, 3)).cumsum(axis=0)
    table = pd.DataFrame(np.exp(logs) * [30, 900, 4000], pd.bdate_range("2021", periods=rows))
    table = table.round(int(generator.choice([0, 2, 3, 17]))).set_axis(["A", "NA", "7203"], axis=1)
    return table.mask(generator.random(table.shape) < generator.choice([0, 0.05, 0.9]))


def any_file(generator):
    """Return a table in one of many forms, with a few faults or none."""

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    table = prices(generator, int(pick(150, 190)))
    form = pick("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%d/%m/%Y", "%d.%m.%y", "%Y%m%d", "%d %b %Y")
    stamps = pick(
        table.index.strftime(form), table.index.strftime(form), table.index.as_unit("s").asi8
    )
    table = table.set_axis(pd.Index(stamps, name=pick("Date", None)))[:: pick(1, -1)]
    long = table.melt(var_name=pick("ticker", "who"), value_name="close", ignore_index=False)
    quotes = table.set_axis(["Open", "Close", "Volume"], axis=1)
    table = pick(table, table, long, long.assign(note="x"), quotes, table.assign(status="a, b"))
    separator = pick(",", ",", ";", "\t", "|")
    text = table.to_csv(
        sep=separator,
        decimal=pick(".", ".", ","),
        na_rep=pick("", "NA", "k.A."),
        quoting=pick(0, 0, 1),
    )
    lines = [
        *pick([], ["Title"], ["Title", ""]),
        *text.splitlines(),
        *pick([], ["", "Source: none"]),
    ]
    for _ in range(pick(0, 1, 1, 2, 4)):
        at = generator.integers(len(lines))
        cells = lines[at].split(separator)
        if pick(True, False):
            cells[generator.integers(len(cells))] = pick(*CELLS)
        else:
            cells = pick(
                [], cells[:-1], [*cells, pick(*CELLS)], [lines[0]], [lines[at - 1]], ["Note"]
            )
        lines[at] = separator.join(cells)
    end = pick("\n", "\r\n")
    options = Options(decimal=pick(None, None, None, ".", ","))
    return (end.join(lines) + pick(end, "")).encode(pick("utf-8", "utf-8-sig", "utf-16")), options


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_any_file_reads_the_same_both_ways(tmp_path_factory, seed):
    raw, options = any_file(np.random.default_rng(seed))
    (path := tmp_path_factory.mktemp("bulk") / "a.csv").write_bytes(raw)
    assert outcome(path, options, True) == outcome(path, options, False)


@settings(max_examples=60)
@given(changes=st.lists(st.tuples(st.floats(0, 0.999), st.binary(max_size=2)), max_size=3))
def test_damaged_bytes_read_the_same_both_ways(tmp_path_factory, changes):
    raw = bytearray(prices(np.random.default_rng(1), 160).to_csv().encode())
    for place, bytes_ in changes:
        raw[int(place * len(raw)) : int(place * len(raw)) + 1] = bytes_
    (path := tmp_path_factory.mktemp("bulk") / "a.csv").write_bytes(raw)
    assert outcome(path, Options(), True) == outcome(path, Options(), False)


def forms():
    table = prices(np.random.default_rng(3), 300).fillna(1.25).rename_axis("date")
    long = table.melt(var_name="ticker", value_name="close", ignore_index=False)
    yield table.to_csv().encode()
    yield (
        b"Kurse\r\n"
        + table.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode()
        + b"Quelle"
    )
    yield table.map("${:,.2f}".format).to_csv().encode("utf-16")
    yield long.to_csv().encode()
    for frame in (table, long, table.to_period("D")):
        frame.to_parquet(file := io.BytesIO())
        yield file.getvalue()


@pytest.mark.parametrize("raw", list(forms()), ids=range(7))
def test_clean_files_are_read_once_and_in_bulk(tmp_path, monkeypatch, raw):
    (path := tmp_path / "a").write_bytes(raw)
    expected, bodies, find = outcome(path, Options(), False), [], reading.find_blocks
    monkeypatch.setattr(reading, "find_blocks", lambda grid: bodies.append(grid.body) or find(grid))
    assert outcome(path, Options(), True) == expected
    assert len(expected[2]) == 300
    assert [body.count > 150 for body in bodies] == [True]
