"""Studies and blends of a space with conditional parameters."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from gpfin import Categorical, InputError, Integer, Strategy, blend, walk_forward, write_report
from support import markets

PRICES = markets.prices(4)
SPACE = {
    "rule": Categorical(["follow", "hold"]),
    "days": Integer(10, 40, step=10, when={"rule": "follow"}),
}


def weights(past, rule, days=None):
    assert (days is None) == (rule == "hold")
    values = past.to_numpy()
    return np.full(4, 0.25) if days is None else np.sign(values[-1] - values[-days]) / 4


MINE = Strategy(weights, params={"rule": "follow", "days": 20})


@pytest.mark.parametrize("search", ["bayes", "random", "grid"])
def test_a_study_passes_a_parameter_only_where_it_applies(search, tmp_path):
    options = {"search": search, "n_evals": 20, "rebalance": "quarterly", "lookback_months": 12}
    options["checkpoint"] = tmp_path / "study"
    study = walk_forward(PRICES, MINE, space=SPACE, **options)
    assert (study.trials["days"].isna() == (study.trials["rule"] == "hold")).all()
    assert study.trials["days"].isna().any()
    assert len(study.blended.sets) == 5
    assert_frame_equal(walk_forward(PRICES, MINE, space=SPACE, **options).trials, study.trials)
    with pytest.raises(InputError, match="its space is"):
        walk_forward(PRICES, MINE, space=SPACE | {"days": Integer(10, 40, step=10)}, **options)
    if search == "bayes":
        write_report(study, tmp_path / "report.html")
        assert "nan" not in study.summary().lower().split()


def test_a_function_that_cannot_do_without_it_gets_its_fixed_value():
    seen = set()

    def strict(past, rule, days):
        seen.add((rule, days))
        return np.zeros(4) + days / 100

    blend(PRICES, Strategy(strict, params=MINE.params), space=SPACE, rebalance="yearly")
    assert {days for rule, days in seen if rule == "hold"} == {20}
