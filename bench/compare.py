"""Time gpfin beside its peers on the same work, and print the results as Markdown tables.

Run it on an idle machine, with the bench extra installed.
"""

import argparse
import importlib
import warnings
from pathlib import Path

import gpfin

COMPARISONS = (
    "gp_speed",
    "search_speed",
    "overheads",
    "allocate",
    "constrained",
    "factor_solve",
    "random_limits",
    "regret",
    "valleys",
    "noisy",
    "pairs",
    "many_objectives",
    "real_jobs",
    "long_searches",
    "acquisitions",
    "study_speed",
    "study_threads",
    "rule_overhead",
    "rule_workers",
    "past_calls",
    "shared_quality",
    "rule_vectorbt",
    "first_run",
    "reading",
    "price_checks",
    "accounts",
    "costs",
    "fund_size",
    "daily_stocks",
    "factor_study",
    "learned_signal",
    "study_quality",
    "study_scale",
    "verdict",
    "expectations",
    "blend_real",
    "blend_simulated",
    "many_variants",
    "curve_accuracy",
    "curve_history",
    "bonds",
    "bond_desk",
    "forecast_accuracy",
    "forecast_horizons",
    "forecast_significance",
    "forecast_speed",
    "custom_kernel",
    "classifier",
    "sparse",
    "neighbors",
    "long_series",
    "coregional",
    "noise_and_slopes",
    "growth",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(COMPARISONS)}; default all")
    parser.add_argument("--prices", type=Path, help="a CSV file; 13 sample stocks by default")
    parser.add_argument("--yields", type=Path, help="a CSV file in per cent; simulated by default")
    parser.add_argument("--bonds", type=Path, help="a folder of quote sheets; simulated by default")
    parser.add_argument("--futures", type=Path, help="a folder of futures; simulated by default")
    parser.add_argument("--stocks", type=Path, help="a folder of stocks; simulated by default")
    parser.add_argument("--strategies", type=Path, help="a Parquet file of monthly returns")
    parser.add_argument("--tables", type=Path, help="a folder of regression tables")
    parser.add_argument("--start", default="2006-08", help="of the study (default %(default)s)")
    parser.add_argument("--end", default="2016-12", help="of the study (default %(default)s)")
    parser.add_argument("--universes", type=Path, nargs="*", default=[], help="more price files")
    parser.add_argument("--plot", type=Path, help="where gp_speed draws time against size")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(COMPARISONS):
        parser.error(f"no comparison is named {unknown.pop()}")
    gpfin.show_config()
    warnings.filterwarnings("ignore", ".*well above the ceiling")  # The tables show it.
    for name in arguments.names or COMPARISONS:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"comparisons.{name}").run(arguments)


if __name__ == "__main__":
    main()
