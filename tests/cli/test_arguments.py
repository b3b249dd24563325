import inspect
import re

import pytest

from gpfin import (
    Costs,
    TrendStrategy,
    assess,
    blend,
    fit_curve,
    forecast,
    learn_signal,
    walk_forward,
)
from gpfin.bayesopt import options
from gpfin.cli.flags.backtest import ACQUISITIONS


@pytest.mark.parametrize(
    ("command", "functions", "without_flag", "own_default"),
    [
        (
            "backtest",
            [walk_forward, blend, TrendStrategy, Costs],
            {
                "prices",
                "strategy",
                "progress",
                "expected_returns",
                "covariance",
                "params",
                "groups",
                "costs",  # Its fields are the flags, with --cost-bps for bps.
                "bps",
            },
            {"n_jobs", "funded", "calibrate_risk"},
        ),
        ("assess", [assess], {"returns"}, set()),
        ("signal", [learn_signal], {"prices", "features", "progress"}, set()),
        ("curve", [fit_curve], {"yields", "kernel"}, set()),
        ("forecast", [forecast], {"y", "kernel", "progress"}, {"n_jobs", "model"}),
    ],
)
def test_the_help_has_every_option_with_its_true_default(
    gpfin, command, functions, without_flag, own_default
):
    text = " ".join(gpfin(command, "--help")[1].split())
    stated = dict(re.findall(r"--([a-z-]+) (?:(?!--).)*?\(default (\S+)\)", text))
    options = {name: p for f in functions for name, p in inspect.signature(f).parameters.items()}
    for name in options.keys() - without_flag:
        flag, default = name.replace("_", "-"), options[name].default
        assert re.search(f"--{flag}[ ,]", text)
        if default is not None and name not in own_default:
            assert stated[flag] == (default if isinstance(default, str) else f"{default:g}")


def test_every_acquisition_is_offered():
    assert tuple(options.ACQUISITIONS) == ACQUISITIONS
