"""A backtest or a study as CSV tables, and as a JSON document."""

from typing import Any

import pandas as pd

from gpfin._base.dated_table import fingerprinted
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.strategies.optimized import OptimizedStrategy
from gpfin.portfolio.study.blend_result import BlendResult
from gpfin.portfolio.study.results import WalkForwardResult
from gpfin.portfolio.verdict.verdict import Verdict


def tables_of(result: BacktestResult) -> dict[str, pd.DataFrame]:
    """Return the tables of --out, by file name."""
    runs = _runs(result)
    tables = {
        "stats": pd.DataFrame({name: run.stats for name, run in runs.items()}).rename_axis("stat"),
        "equity": pd.DataFrame({name: run.equity for name, run in runs.items()}),
        "exposure": pd.DataFrame(
            {
                f"{name}_{side}": exposure
                for name, run in runs.items()
                for side, exposure in run.exposure.items()
            }
        ),
        "unsolved": _unsolved(result),
    }
    for name, run in _strategies(result).items():
        tables |= {f"weights_{name}": run.weights, f"contributions_{name}": run.contributions}
    if isinstance(result, WalkForwardResult):
        tables |= {
            "verdict": _verdict_table(result.verdict),
            "parameters": result.parameters,
            "scores": result.scores,
            "trials": result.trials.set_index("date"),
        }
    if (blend := _blend_in(result)) is not None:
        tables |= {
            "verdict" if blend is result else "verdict_blended": _verdict_table(blend.verdict),
            "sets": blend.sets,
            "shares": blend.shares,
            "failures": blend.failures,
        }
    return tables


def document_of(result: BacktestResult, kernel: str | None) -> dict[str, Any]:
    """Return what --json says of the result. ``kernel`` is that flag's value."""
    settings = {
        name: fingerprinted(vars(value) if name == "costs" else value)
        for name, value in result.settings.items()
    }
    document = {
        "assets": list(result.weights.columns),
        "start": result.equity.index[0],
        "end": result.equity.index[-1],
        "strategy": _strategy(result.strategy),
        "settings": settings | ({"kernel": kernel} if "kernel" in settings else {}),
        **{name: run.stats | {"ruined_on": run.ruined_on} for name, run in _runs(result).items()},
        "caveats": result.caveats,
        "unsolved": _unsolved(result),
    }
    if isinstance(result, WalkForwardResult):
        document |= {
            "verdict": result.verdict,
            "remarks": result._remarks(),
            "parameters": result.parameters,
        }
        if result.blended is None:
            document |= {"blended": None, "blend_left_out": result._blend}
    if (blend := _blend_in(result)) is not None:
        document |= {
            "verdict" if blend is result else "verdict_blended": blend.verdict,
            "sets": blend.sets,
            "last_shares": blend.shares.iloc[-1].tolist(),
            "failures": blend.failures,
        }
    return document


def _strategy(strategy: Any) -> Any:
    if not isinstance(strategy, OptimizedStrategy):
        return fingerprinted(strategy)
    from gpfin.report.strategy import optimized_settings

    return optimized_settings(strategy)


def _blend_in(result: BacktestResult) -> BlendResult | None:
    if isinstance(result, WalkForwardResult):
        return result.blended
    return result if isinstance(result, BlendResult) else None


def _runs(result: BacktestResult) -> dict[str, BacktestResult]:
    return {name.replace(" ", "_"): run for name, run in result._runs().items()}


def _strategies(result: BacktestResult) -> dict[str, BacktestResult]:
    return {name: run for name, run in _runs(result).items() if run.strategy is not None}


def _unsolved(result: BacktestResult) -> pd.DataFrame:
    return pd.concat(
        {name: run.unsolved for name, run in _strategies(result).items()}, names=["run"]
    )


def _verdict_table(verdict: Verdict) -> pd.DataFrame:
    figures: dict[str, Any] = {}
    for name, value in verdict._figures().items():
        ends = isinstance(value, tuple)
        figures |= {f"{name}_low": value[0], f"{name}_high": value[1]} if ends else {name: value}
    return pd.Series(figures).to_frame("value").rename_axis("figure")
