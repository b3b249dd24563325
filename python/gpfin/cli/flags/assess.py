"""The flags of gpfin assess."""

from pathlib import Path
from typing import Any

from gpfin.cli.flags.common import add_cash_flags, flag_group, new_command


def add_assess(commands: Any) -> None:
    parser = new_command(
        commands,
        "assess",
        "tell what Sharpe ratio to expect of a backtest, allowing for all that was tried",
        "returns by date, with a column for each variant tried; several files are joined",
        "use trend rules on simulated prices",
    )
    flag = flag_group(parser, "the returns")
    flag("--units", ("percent", "decimal"), "of the returns; by default the file decides")
    flag("--chosen", str, "the variant to trade; by default the best one seen", metavar="NAME")
    flag("--factors", Path, "returns of known factors, by date", metavar="FILE")
    flag("--factor-units", ("percent", "decimal"), "of those; by default the file decides")
    add_cash_flags(flag)
