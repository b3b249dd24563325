"""Many variants: the time and memory to assess and weigh them, and their shares beside NumPy's."""

import argparse

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import print_table, run_alone

COUNTS, YEARS, ROUNDS = (200, 2000), 10, 3
KINDS = ("independent", "grid", "duplicates", "late starts", "monthly")
REFERENCE_PAIRS, GPFIN_PAIRS = 2**16, 2048
TIMED = """
import sys, time, warnings, gpfin
from comparisons.many_variants import variants
warnings.simplefilter("ignore")
function, kind, count, years = sys.argv[1:]
call, returns = getattr(gpfin, function), variants(kind, int(count), int(years))
call(returns.iloc[:, :2])  # So that imports are not charged.
began = time.perf_counter()
call(returns)
print(time.perf_counter() - began)
"""


def variants(kind: str, count: int, years: int = YEARS) -> pd.DataFrame:
    """Return simulated returns of one of the ``KINDS``."""
    generator = np.random.default_rng(0)
    if kind == "monthly":
        dates = pd.date_range("1990-01-31", periods=12 * years, freq="ME")
        return pd.DataFrame(generator.normal(0.004, 0.045, (len(dates), count)), dates)
    dates = pd.bdate_range("1990-01-01", periods=252 * years)
    returns = generator.normal(2e-4, 0.01, (len(dates), count))
    if kind == "grid":  # Two parameters, whose near values have nearly the same returns.
        settings, centres = generator.random((count, 1, 2)), generator.random((12, 2))
        loadings = np.exp(-5 * ((settings - centres) ** 2).sum(axis=2))
        loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
        returns = generator.normal(2e-4, 0.01, (len(dates), 12)) @ loadings.T + 0.03 * returns
    elif kind == "duplicates":
        returns = returns[:, np.arange(count) % (count // 10)]
    elif kind == "late starts":
        starts = generator.integers(len(dates) * 3 // 4, size=count)
        returns[:, 2:][np.arange(len(dates))[:, None] < starts[2:]] = np.nan
    return pd.DataFrame(returns, dates)


def numpy_shares(window: pd.DataFrame, pairs: int, seed: int) -> np.ndarray:
    """Return the shares by the manual's method, from the whole covariance. No phasing in."""
    gaps = np.diff(window.index).astype("m8[D]").astype(float) / 365
    years = np.append(gaps[0], gaps) @ window.notna().to_numpy()
    sharpe = (window.mean() / window.std() * np.sqrt(window.count() / years)).to_numpy()
    k = 0.09 / (0.09 + 1 / years)
    scaled = window.fillna(0).to_numpy() * np.sqrt(k / years / (window**2).sum().to_numpy())
    covariance = scaled.T @ scaled
    level = 0.1 * np.sqrt(covariance.diagonal().mean() - covariance.mean())
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(values.clip(0))).T
    generator, wins = np.random.default_rng(seed), np.zeros(len(k))
    for _ in range(pairs // GPFIN_PAIRS):
        errors = generator.normal(size=(GPFIN_PAIRS, len(k))) @ root
        for draws in (k * sharpe + errors, k * sharpe - errors):
            near = np.exp((draws - draws.max(axis=1, keepdims=True)) / level)
            wins += (near / near.sum(axis=1, keepdims=True)).sum(axis=0)
    return wins / wins.sum()


def cost(function: str, kind: str, count: int, years: int) -> str:
    """Return the median time of a function of gpfin, and its process's peak memory."""
    runs = [run_alone(TIMED, function, kind, count, years) for _ in range(ROUNDS)]
    seconds, megabytes = np.median([[float(lines[0]), peak] for lines, peak in runs], axis=0)
    return f"{seconds:.2f} s, {megabytes:,.0f} MB"


def agreement(kind: str, count: int) -> str:
    returns = variants(kind, count)
    shares = gpfin.blend_returns(returns).shares
    window = returns[: shares.index[-1]]
    reference, few = numpy_shares(window, REFERENCE_PAIRS, 1), numpy_shares(window, GPFIN_PAIRS, 2)
    ours, numpy_distance = np.abs(np.array([shares.iloc[-1], few]) - reference).sum(axis=1) / 2
    return f"{ours:.3f} ({numpy_distance:.3f})"


def run(arguments: argparse.Namespace) -> None:
    print("Data: SIMULATED returns\n")
    sizes = [f"{count:,} variants" for count in COUNTS]
    cases = [*((kind, YEARS) for kind in KINDS), ("independent", 30)]
    for function in ("assess", "blend_returns"):
        print_table(
            [function, "years", *sizes],
            (
                [kind, years, *(cost(function, kind, count, years) for count in COUNTS)]
                for kind, years in cases
            ),
        )
        print()
    print(
        f"The last shares' total-variation distance from NumPy's with {2 * REFERENCE_PAIRS:,} "
        f"draws. In brackets is that of NumPy's with {2 * GPFIN_PAIRS:,}, as gpfin has.\n"
    )
    print_table(
        ["variants", *sizes],
        ([kind, *(agreement(kind, count) for count in COUNTS)] for kind in KINDS),
    )
