"""The flags of gpfin signal."""

from pathlib import Path
from typing import Any

from gpfin.cli.flags.common import add_returns_flags, add_schedule_flags, flag_group, new_command


def add_signal(commands: Any) -> None:
    parser = new_command(
        commands,
        "signal",
        "learn from features which assets will beat the others, and score that out of sample",
        "prices by date; several files are joined",
        "use the sample prices, and by default three features made from them",
    )
    parser.set_defaults(start=None, end=None)  # All of the prices are used, and checked.
    add_returns_flags(parser)
    flag = flag_group(parser, "the signal")
    flag(
        "--feature",
        str,
        "a table by date and asset, dated by when it was known; FILE:HEADING picks a column of a "
        "long file; repeat it",
        action="extend",
        nargs="+",
        metavar="NAME=FILE",
    )
    flag("--horizon", int, "rows over which a return is forecast (default 21)")
    add_schedule_flags(flag)
    flag("--refit", str, "when to fit, in the same forms (default yearly)", metavar="WHEN")
    flag("--min-history-months", int, "before the first fit (default 60)")
    flag("--universe", Path, "true or false by date and asset: what is ranked", metavar="FILE")
