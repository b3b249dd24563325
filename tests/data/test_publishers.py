"""Real downloads and awkward files, each against the answer that its folder gives."""

import json
import warnings

import numpy as np
import pytest

import gpfin
from gpfin._base.maturities import parse_maturity


def matches(wanted, name):
    same_maturity = parse_maturity(wanted) is not None and parse_maturity(wanted) == parse_maturity(
        name
    )
    return wanted == "*" or name in wanted.split("|") or same_maturity


def require_table(table, expected):
    table = table.dropna(how="all").dropna(how="all", axis=1)
    for wanted in expected["columns"]:
        assert any(matches(wanted, name) for name in table), f"no {wanted} in {list(table)}"
    extra = [
        name for name in table if not any(matches(wanted, name) for wanted in expected["columns"])
    ]
    assert all(parse_maturity(name) is None for name in extra), extra
    assert expected.get("others") or table.shape[1] == len(expected["columns"]), list(table)
    assert not set(table) & set(expected.get("not_named", []))
    span = len(table), str(table.index[0].date()), str(table.index[-1].date())
    assert span == (expected["rows"], expected["first"], expected["last"])
    for day, wanted, value in expected["values"]:
        actual = table.loc[day, next(name for name in table if matches(wanted, name))]
        assert actual == pytest.approx(np.nan if value is None else value, rel=1e-6, nan_ok=True)


def require(read, path, expected, main, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = read(path, **options)
        except gpfin.InputError as error:
            result = str(error)
    warned = " ".join(str(warning.message) for warning in caught)
    if "refuse" in expected or isinstance(result, str):
        assert isinstance(result, str), "it was not refused"
        assert expected.get("refuse", "\0") in result, result
        if "then" in expected:
            require(read, path, main, main, **expected["then"])
        return
    assert expected.get("warns", "") in warned
    assert expected.get("says", "") in warned + result.attrs["reading"]
    if "weights" in expected:
        assert result.to_dict() == pytest.approx(expected["weights"]), result
    if "bonds" in expected:
        assert result["maturity"].astype(str).tolist() == [bond[0] for bond in expected["bonds"]]
        assert np.allclose(result[["coupon", "price"]], [bond[1:] for bond in expected["bonds"]])
    if "columns" in expected:
        require_table(result, expected)


@pytest.mark.parametrize("folder", ["more_publishers", "awkward", "statements"])
def test_every_file_gives_one_of_its_right_answers(real_data, folder):
    wrong = {}
    for name, main in json.loads((real_data / folder / "expected.json").read_text("utf-8")).items():
        read, faults = getattr(gpfin, f"read_{main['reader']}"), []
        answers = [main, *main.get("or", [])]
        for expected in answers:
            try:
                require(read, real_data / folder / name, expected, main)
            except AssertionError as error:
                faults.append(str(error)[:300])
        if len(faults) == len(answers):
            wrong[name] = faults[0]
    assert not wrong, "\n".join(f"{name}: {fault}" for name, fault in wrong.items())
