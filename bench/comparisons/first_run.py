"""The README's first command in a new clone, beside that of release 0.1.0. It needs git."""

import argparse
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from comparisons.common import print_table, timed

COMMITS = {"0.1.0": "b9ebd44", "now": "HEAD"}


def row(name: str, commit: str) -> list[str]:
    # Each clone makes its own environment, and pip may keep no download from one for the other.
    environment = {k: v for k, v in os.environ.items() if k not in ("GPFIN_VENV", "PYTHONPATH")}
    environment["PIP_NO_CACHE_DIR"] = "1"
    with tempfile.TemporaryDirectory() as clone:

        def call(*command: object) -> None:
            words = list(map(str, command))
            subprocess.run(words, cwd=clone, env=environment, check=True, capture_output=True)

        call("git", "clone", Path(__file__).parents[2], ".")
        call("git", "checkout", commit)
        lines = Path(clone, "README.md").read_text(encoding="utf-8").splitlines()
        first = next(line for line in lines if line.startswith("scripts/gpfin"))
        before = os.times()
        _, seconds = timed(lambda: call(*shlex.split(first, comments=True)))
        busy = sum(os.times()[2:4]) - sum(before[2:4])
    return [name, f"{seconds:.0f} s", f"{busy:.0f} s"]


def run(arguments: argparse.Namespace) -> None:
    print_table(["version", "time", "processor time"], map(row, COMMITS, COMMITS.values()))
