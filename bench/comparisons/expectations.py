"""How near `assess` comes to the winner's true Sharpe ratio, beside plainer guesses."""

import argparse
import itertools
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import gpfin
from comparisons.common import print_table
from comparisons.futures import futures
from gpfin.portfolio.verdict.sampling_error import sharpe_interval
from support.searches import Landscape, dated, noise, plain_form, steer

TRIALS, PEAKS, SHAPES = 150, (0, 0.5, 1, 2), ("smooth", "rough", "factor")
SEARCHES = {"near the best": 20, "evolution": 20, "random": 10, "Optuna": 8, "gpfin": 8}
REAL_SEARCHES, RULES = 40, ("crossover", "breakout", "fast and slow", "trend and carry")
NOISES = ("normal", "fat tails", "rare losses", "clustered volatility", "smoothed", "all")
HEADER = ["searches", "seen", "expected", "true", "error as seen", "of half that", "of zero"]
HEADER += ["of the plain form", "of assess", "90% interval covers", "wholly above zero"]


def search(kind: str, score: Callable, size: int, generator: np.random.Generator) -> None:
    names, seed = [f"x{at}" for at in range(size)], int(generator.integers(2**31))
    if kind == "Optuna":
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(
            lambda trial: -score(np.array([trial.suggest_float(name, 0, 1) for name in names])),
            TRIALS,
        )
    elif kind == "gpfin":
        gpfin.maximize(
            lambda **point: score(np.array([point[name] for name in names])),
            dict.fromkeys(names, gpfin.Real(0, 1)),
            n_evals=TRIALS,
            random_state=seed,
        )
    else:
        steer(score, size, TRIALS, generator, kind)


def outcome(returns: pd.DataFrame, truths: np.ndarray, error: float = 0.0) -> dict[str, float]:
    """``error`` is the truths' own standard error, where they too are only measured."""
    assessment = gpfin.assess(returns)
    low, high = (end - assessment.expected_sharpe for end in assessment.interval)
    miss = truths[assessment.chosen] - assessment.expected_sharpe
    return {
        "seen": assessment.seen_sharpe,
        "expected": assessment.expected_sharpe,
        "true": truths[assessment.chosen],
        "plain": plain_form(returns[assessment.table.index]),
        "covered": -np.hypot(low, 1.645 * error) <= miss <= np.hypot(high, 1.645 * error),
        "above": assessment.interval[0] > 0,
    }


def row_of(label: object, runs: pd.DataFrame) -> list[object]:
    guesses = runs.seen, runs.seen / 2, 0, runs.plain, runs.expected
    figures = [runs.seen.mean(), runs.expected.mean(), runs.true.mean()]
    figures += [np.sqrt(((guess - runs.true) ** 2).mean()) for guess in guesses]
    shares = (f"{runs[name].mean():.0%}" for name in ("covered", "above"))
    return [label, len(runs), *(f"{value:.2f}" for value in figures), *shares]


def simulated() -> Iterator[dict[str, object]]:
    cases = itertools.product(SEARCHES.items(), PEAKS, SHAPES)
    for case, ((kind, count), peak, shape) in enumerate(cases):
        for seed in range(count):
            generator = np.random.default_rng([case, seed])
            landscape = Landscape(generator, peak, shape)
            search(kind, landscape, landscape.size, generator)
            figures = outcome(landscape.table(), np.array(landscape.truths))
            yield {"kind": kind, "peak": peak} | figures


def positions(rule: str, moves: pd.DataFrame, carry: pd.DataFrame, x: np.ndarray) -> pd.DataFrame:
    """``moves`` are returns over their recent volatility, and ``x`` has four shares."""
    level, fast, slow = moves.cumsum(), 2 * 16 ** x[0], 40 * 8 ** x[1]
    trend = (level.ewm(span=fast).mean() - level.ewm(span=slow).mean()) / np.sqrt(slow)
    if rule == "crossover":
        return np.tanh(trend * (1 + 15 * x[2])).ewm(span=1 + 30 * x[3]).mean()
    if rule == "breakout":
        lead = level.diff(int(slow)).shift(int(20 * x[3])).ewm(span=fast).mean() / np.sqrt(slow)
        return np.sign(lead) * (lead.abs() > x[2])
    if rule == "fast and slow":
        scores = [moves.ewm(span=span).mean() * np.sqrt(span) for span in (fast, slow)]
        return (2 * x[2] - 1) * scores[0].clip(-2, 2) + (2 * x[3] - 1) * scores[1].clip(-2, 2)
    return (1 - x[3]) * np.tanh(trend * (1 + 15 * x[2])) + x[3] * carry


def real_search(rule: str, seed: int, prices: pd.DataFrame, options: dict) -> dict[str, float]:
    """Search on a few markets in a random half of the years, and judge on the other half."""
    generator, begun = np.random.default_rng([RULES.index(rule), seed]), prices[:"2002"].count() > 0
    markets = generator.choice(prices.columns[begun], generator.choice([1, 2, 4, 8]), replace=False)
    returns = prices.loc["2001":, markets].pct_change()
    volatility = returns.ewm(span=60, min_periods=40).std().shift(options["lag"])
    moves = (returns / volatility).clip(-8, 8).fillna(0)
    carry = options["data"]["carry"].reindex_like(moves).ffill() / (16 * volatility)
    spreads = pd.Series(options["cost_bps"], prices.columns)[markets] / 1e4 / volatility
    years, tried = np.arange(2004, 2024), []
    seen = moves.index.year.isin(generator.choice(years, 10, replace=False))
    unseen = moves.index.year.isin(years) & ~seen

    def score(point: np.ndarray) -> float:
        held = positions(rule, moves, carry.clip(-2, 2).fillna(0), point).shift(options["lag"])
        tried.append((held * moves - spreads * held.diff().abs()).sum(axis=1).to_numpy() / 1000)
        return tried[-1][seen].mean() / (tried[-1][seen].std() + 1e-300)

    steer(score, 4, TRIALS, generator, ("near the best", "evolution")[seed % 2])
    table = np.column_stack(tried)
    later = np.sqrt(252) * table[unseen].mean(axis=0) / (table[unseen].std(axis=0) + 1e-300)
    return outcome(dated(table[seen]), later, np.sqrt(252 / unseen.sum()))


def published(returns: pd.DataFrame, year: int) -> list[object]:
    early, late = returns.loc[: str(year)], returns.loc[str(year + 1) :]
    assessment = gpfin.assess(early.loc[:, (early.count() >= 60) & (late.count() >= 60)])
    table = assessment.table.assign(later=np.sqrt(12) * late.mean() / late.std())
    table = table[["seen_sharpe", "expected_sharpe", "later"]]
    groups = table.loc[assessment.chosen], table.nlargest(10, "seen_sharpe").mean(), table.mean()
    return [year, len(table), *(", ".join(f"{v:.2f}" for v in group) for group in groups)]


def coverage(kind: str, years: int, periods: int, sharpe: float) -> str:
    true = sharpe / np.sqrt(periods)
    samples = true + noise(kind, np.random.default_rng(0), (years * periods, 2000))
    low, high = np.array([sharpe_interval(sample) for sample in samples.T]).T
    return f"{np.mean((low < true) & (true < high)):.1%}"


def run(arguments: argparse.Namespace) -> None:
    warnings.simplefilter("ignore", gpfin.GpfinWarning)
    print("How often the 95% interval of one Sharpe ratio covers it, in SIMULATED returns\n")
    records = [(5, 252, 0.5), (10, 252, 1), (10, 252, 2), (10, 12, 0.5), (10, 12, 1)]
    print_table(
        ["years, rows a year, true ratio", *NOISES],
        ([record, *(coverage(kind, *record) for kind in NOISES)] for record in records),
    )
    print("\nSIMULATED searches\n")
    runs = pd.DataFrame(simulated())
    steered = runs[runs.kind != "random"]
    groups = [("steered", steered), *steered.groupby("peak"), *runs.groupby("kind", sort=False)]
    print_table(["", *HEADER], itertools.starmap(row_of, groups))
    print("\nSearches on futures, where the truth is the ratio in the other years\n")
    market = futures(arguments)
    runs = pd.DataFrame(
        {"rule": rule} | real_search(rule, seed, *market)
        for rule in RULES
        for seed in range(REAL_SEARCHES)
    )
    print_table(["", *HEADER], itertools.starmap(row_of, [("all", runs), *runs.groupby("rule")]))
    if arguments.strategies is not None:
        print("\nPublished strategies: seen, expected and later Sharpe ratios\n")
        returns = pd.read_parquet(arguments.strategies).astype(float)
        print_table(
            ["assessed up to", "strategies", "the best", "the best ten", "all"],
            (published(returns, year) for year in (1983, 1993, 2003)),
        )
