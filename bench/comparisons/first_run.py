"""The README's first command in a new clone, with nothing cached. It needs git."""

import argparse
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from comparisons.common import print_table, timed


def run(arguments: argparse.Namespace) -> None:
    environment = {k: v for k, v in os.environ.items() if k not in ("GPFIN_VENV", "PYTHONPATH")}
    environment["PIP_NO_CACHE_DIR"] = "1"
    with tempfile.TemporaryDirectory() as clone:

        def call(*words: str) -> None:
            subprocess.run(words, cwd=clone, env=environment, check=True, capture_output=True)

        call("git", "clone", str(Path(__file__).parents[2]), ".")
        lines = Path(clone, "README.md").read_text(encoding="utf-8").splitlines()
        first = shlex.split(next(line for line in lines if line.startswith("scripts/gpfin")))
        times = [timed(lambda: call(*first))[1] for _ in range(2)]
    print_table(["the first time", "again"], [[f"{seconds:.1f} s" for seconds in times]])
