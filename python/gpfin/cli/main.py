"""The entry point: parse the arguments, run a command, and turn errors into one plain message."""

import argparse
import gc
import os
import shlex
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn

from gpfin import __version__
from gpfin._base.progress import silenced
from gpfin.cli.flags.assess import add_assess
from gpfin.cli.flags.backtest import add_backtest
from gpfin.cli.flags.check import add_check
from gpfin.cli.flags.rates import add_curve, add_forecast
from gpfin.cli.flags.signal import add_signal
from gpfin.cli.user_code import notes_of
from gpfin.errors import GpfinError, GpfinWarning


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gpfin: error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gpfin",
        description="Gaussian processes and Bayesian optimisation for finance.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gpfin {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (add_backtest, add_assess, add_signal, add_check, add_curve, add_forecast):
        add(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    arguments = build_parser().parse_args(argv)
    arguments.command_line = shlex.join(["gpfin", *(sys.argv[1:] if argv is None else argv)])
    arguments.warnings = {}
    try:
        with (
            _seldom_collecting(),
            _warnings_on_stderr(arguments.warnings),
            silenced(arguments.quiet),
        ):
            # A command's module is loaded only now, which keeps --help quick.
            text = import_module(f"gpfin.cli.{arguments.command}").run(arguments)
        _print(text)
    except GpfinError as error:
        print(f"gpfin: error: {error}{notes_of(error)}", file=sys.stderr)
        return 2
    except MemoryError:
        print("gpfin: error: out of memory; try fewer assets, dates or --n-jobs", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("gpfin: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 141
    return 0


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Imports make many objects and no garbage, and searching them takes a tenth of their time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _warnings_on_stderr(shown: dict[str, None]) -> Iterator[None]:
    """Show each warning once, as it comes: one about a file may explain a later error."""

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown[str(message)] = None
            print(f"gpfin: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=GpfinWarning):
        warnings.showwarning = show
        yield


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError as error:
        # Python flushes once more at exit, so give it somewhere to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise GpfinError(f"standard output cannot be written: {error.strerror}") from None
