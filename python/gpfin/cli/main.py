"""The entry point: parse the arguments, run a command, and turn errors into one plain message."""

import argparse
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from gpfin import __version__
from gpfin.cli.arguments import add_commands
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
    add_commands(parser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    arguments = build_parser().parse_args(argv)
    arguments.command_line = shlex.join(["gpfin", *(sys.argv[1:] if argv is None else argv)])
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GpfinWarning)
            # A command's module is loaded only now, which keeps --help quick.
            text = import_module(f"gpfin.cli.{arguments.command}").run(arguments)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            print(f"gpfin: warning: {message}", file=sys.stderr)
        print(text, flush=True)
    except GpfinError as error:
        print(f"gpfin: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("gpfin: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone. Python flushes once more at exit, so give it somewhere to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
