"""gpfin backtest"""

import argparse
import dataclasses
from typing import Any

import pandas as pd

from gpfin import kernels
from gpfin.bayesopt.dimensions import Dimension, Integer, Real
from gpfin.cli.output import to_json, write_files
from gpfin.cli.shared import load_input, options_for, provenance
from gpfin.data.prices import read_prices
from gpfin.data.samples import sample_prices
from gpfin.errors import InputError
from gpfin.portfolio.results import WalkForwardResult
from gpfin.portfolio.search import DEFAULT_SPACE
from gpfin.portfolio.strategy import TrendStrategy
from gpfin.portfolio.tuned import walk_forward


def run(arguments: argparse.Namespace) -> str:
    """Run the study, write any files, and return the text for standard output."""
    strategy = TrendStrategy(**options_for(TrendStrategy, arguments))
    options = options_for(walk_forward, arguments)
    options["space"] = _space(arguments.space) if arguments.space else DEFAULT_SPACE
    if arguments.kernel is not None:
        options["kernel"] = _kernel(arguments.kernel, len(options["space"]))
    prices = load_input(arguments, read_prices, sample_prices)
    study = walk_forward(prices, strategy, progress=not arguments.quiet, **options)

    write_files(arguments, _tables(study), study)
    if arguments.json:
        return to_json(provenance(prices) | _document(study, arguments.kernel))
    return f"Data: {prices.attrs['source']}\n{study.summary()}"


def _space(ranges: list[str]) -> dict[str, Dimension]:
    defaults = dataclasses.asdict(TrendStrategy())
    space: dict[str, Dimension] = {}
    for text in ranges:
        name, _, limits = text.partition("=")
        name = name.strip().replace("-", "_")
        if name in space:
            raise InputError(f"--space gives {name} twice")
        log = limits.endswith(":log")
        try:
            low, high = map(float, limits.removesuffix(":log").split(":"))
        except ValueError:
            raise InputError(f"--space takes NAME=LOW:HIGH[:log], not {text!r}") from None
        try:
            whole = isinstance(defaults.get(name), int) and not log
            space[name] = Integer(low, high) if whole else Real(low, high, log=log)  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(f"--space {text}: {error}") from None
    return space


def _kernel(name: str, dimensions: int) -> kernels.Kernel:
    scales = [1.0] * dimensions
    if name == "squared-exponential":
        return kernels.SquaredExponential(scales)
    return kernels.Matern({"matern12": 0.5, "matern32": 1.5, "matern52": 2.5}[name], scales)


def _tables(study: WalkForwardResult) -> dict[str, pd.DataFrame]:
    runs = {"tuned": study, "fixed": study.fixed}
    return {
        "stats": pd.DataFrame({name: run.stats for name, run in runs.items()}).rename_axis("stat"),
        "equity": pd.DataFrame({name: run.equity for name, run in runs.items()}),
        **{f"weights_{name}": run.weights for name, run in runs.items()},
        "parameters": study.parameters,
        "trials": study.trials.set_index("date"),
    }


def _document(study: WalkForwardResult, kernel: str | None) -> dict[str, Any]:
    return {
        "assets": list(study.weights.columns),
        "start": study.equity.index[0],
        "end": study.equity.index[-1],
        "strategy": study.strategy,
        "settings": study.settings | {"kernel": kernel},
        "tuned": study.stats | {"ruined_on": study.ruined_on},
        "fixed": study.fixed.stats | {"ruined_on": study.fixed.ruined_on},
        "parameters": study.parameters,
    }
