"""The blend on SIMULATED prices whose truth is known, after 5 bp of costs."""

import argparse
import warnings
from collections import Counter

import numpy as np
from joblib import Parallel, delayed

import gpfin
from comparisons.common import print_table
from support.markets import fading_drifts, random_walks

# The blend's prior was chosen on seeds below these.
FIRST_SEED, WITH_DRIFTS, WITHOUT = 1000, 6, 300


def sharpe_ratios(seed: int) -> list[float]:
    study = gpfin.walk_forward(fading_drifts(seed), cost_bps=5, n_jobs=-1)
    runs = study.fixed, study, study.blended
    return [*(run.stats["sharpe"] for run in runs), study.blended.verdict.hindsight_sharpe]


def outcome(seed: int) -> str:
    return gpfin.blend(random_walks(seed), cost_bps=5, random_state=seed).verdict.outcome


def run(arguments: argparse.Namespace) -> None:
    with warnings.catch_warnings(action="ignore", category=gpfin.GpfinWarning):
        means = np.mean([sharpe_ratios(FIRST_SEED + at) for at in range(WITH_DRIFTS)], axis=0)
        calls = (delayed(outcome)(FIRST_SEED + at) for at in range(WITHOUT))
        outcomes = Counter(Parallel(-1, prefer="threads")(calls))
    gains = (means - means[0]) / (means[-1] - means[0])
    print_table(
        ["SIMULATED fading drifts", "fixed", "tuned", "blend", "the best set, in hindsight"],
        [
            ["mean Sharpe ratio", *(f"{mean:.2f}" for mean in means)],
            ["share of the possible gain", *(f"{gain:.0%}" for gain in gains)],
        ],
    )
    shares = ", ".join(f"{name} {count / WITHOUT:.1%}" for name, count in sorted(outcomes.items()))
    print(f"\nWith nothing to find, in {WITHOUT} runs: {shares}")
