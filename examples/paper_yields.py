"""Rebuild the paper's yield results from a file of US Treasury yields.

    python examples/paper_yields.py yields.csv --out pictures

The file needs daily rows from 2007 to 2016, in per cent, with the columns 3M, 2Y and 10Y.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

import gpfin

PAPER_HURST = pd.Series(
    [0.40, 0.50, 0.61, 0.62, 0.57, 0.51, 0.49, 0.48, 0.50],
    ["1M", "3M", "6M", "1Y", "2Y", "5Y", "10Y", "20Y", "30Y"],
)
PAPER_RMSE = pd.DataFrame(
    {"persistence": [3.33, 4.40], "arx": [3.33, 4.53], "gp-arx": [3.32, 4.45]}, ["2Y", "10Y"]
)


def rebuild(yields: pd.DataFrame, folder: Path) -> None:
    months = {month: yields[month:month].dropna(how="all") for month in ("2007-06", "2012-06")}
    if any(rows.empty for rows in months.values()) or not {"3M", "2Y", "10Y"} <= set(yields):
        raise gpfin.InputError("the file needs 3M, 2Y and 10Y yields from 2007 to 2016")
    pictures = {
        f"curve_{month}": gpfin.fit_curve(rows.iloc[-1], method="gp-paper").plot()
        for month, rows in months.items()
    }
    ours = gpfin.hurst(yields["2007":"2016"].filter(PAPER_HURST.index))
    runs = {
        model: gpfin.forecast(
            yields[["2Y", "10Y"]], yields["3M"], model=model, start="2016", end="2016", n_jobs=-1
        )
        for model in (*PAPER_RMSE, "tp-arx")
    }
    pictures["forecasts_2016"] = runs["gp-arx"].plot()
    errors = pd.DataFrame({model: 100 * run.rmse for model, run in runs.items()})

    print("Hurst exponents, 2007 to 2016")
    print(pd.DataFrame({"gpfin": ours, "paper": PAPER_HURST}, ours.index).T.round(2).to_string())
    print("\nRMSE of one-day forecasts in 2016, in basis points")
    print(pd.concat({"gpfin": errors, "paper": PAPER_RMSE}).round(2).to_string(na_rep=""))
    folder.mkdir(parents=True, exist_ok=True)
    for name, picture in pictures.items():
        picture.savefig(folder / f"{name}.png", dpi=110)
    print(f"\nThe pictures are in {folder}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--out", type=Path, default=Path("pictures"), help="folder for pictures")
    arguments = parser.parse_args()
    try:
        rebuild(gpfin.read_yields(arguments.file), arguments.out)
    except (gpfin.GpfinError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
