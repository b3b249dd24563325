"""Rebuild the paper's portfolio tables and figures from a file of prices.

    python examples/paper_portfolio.py futures.csv --vix vix.csv --out pictures

The paper trades at the close on which it decides, pays no costs, and gives its optimiser a squared
exponential kernel. So does this.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

import gpfin

STATS = ["sharpe", "annual_return", "volatility", "max_drawdown"]
PAPER_RUNS = pd.DataFrame(
    [[1.56, 0.059, 0.037, -0.057], [1.71, 0.074, 0.043, -0.047]], ["fixed", "tuned"], STATS
)
PAPER_PARAMETERS = pd.DataFrame(
    [[0.01, 2, 0.13, 0.056, 0.48], [3, 24, 17.45, 8.10, -0.49], [3, 12, 4.13, 1.72, 0.38]],
    ["ridge", "trend_months", "risk_months"],
    ["min", "max", "mean", "std", "correlation with VIX"],
)


def rebuild(prices: pd.DataFrame, vix: pd.Series | None, start: str, end: str, out: Path) -> None:
    kernel = gpfin.kernels.SquaredExponential([1.0] * 3)
    study = gpfin.walk_forward(prices, start=start, end=end, lag=0, kernel=kernel, n_jobs=-1)
    runs = pd.DataFrame({"fixed": study.fixed.stats, "tuned": study.stats}).T[STATS]
    parameters = study.parameter_stats(vix).drop(columns="median")
    for ours, theirs in ((runs, PAPER_RUNS), (parameters, PAPER_PARAMETERS)):
        print(pd.concat({"gpfin": ours, "paper": theirs}).round(3).to_string(na_rep=""), end="\n\n")
    print(study.verdict.sentence)

    out.mkdir(parents=True, exist_ok=True)
    picture = study.plot()
    if vix is not None:
        beside = picture.axes[3].twinx()  # The panel of the trend window.
        beside.plot(vix.dropna().asof(study.parameters.index), color="black", linewidth=0.7)
        beside.set_ylabel("VIX, in black", fontsize="small")
    picture.savefig(out / "portfolio.png", dpi=110)
    gpfin.write_report(study, out / "portfolio.html", correlate=vix)
    print(f"The picture and the report are in {out}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--vix", type=Path, help="a file of the VIX, to correlate with")
    parser.add_argument("--start", default="2006-08", help="by default the paper's, %(default)s")
    parser.add_argument("--end", default="2016-12", help="by default the paper's, %(default)s")
    parser.add_argument("--out", type=Path, default=Path("pictures"), help="folder for pictures")
    given = parser.parse_args()
    try:
        index = given.vix and gpfin.read_prices(given.vix).iloc[:, 0].rename("VIX")
        rebuild(gpfin.read_prices(given.file), index, given.start, given.end, given.out)
    except (gpfin.GpfinError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
