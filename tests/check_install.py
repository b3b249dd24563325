"""Run each of the installed gpfin's commands in an empty folder, with no compiler on the path."""

import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

COMMANDS = (
    ["backtest", "--start", "2022"],
    ["backtest", "--blend", "--cost-bps", "5", "--calibrate-risk"],
    ["assess"],
    ["signal"],
    ["curve"],
    ["curve", "--bonds"],
    ["curve", "--every-day"],
    ["forecast", "--start", "2022-12"],
)


def main():
    scripts = sysconfig.get_path("scripts")
    environment = os.environ | {"PATH": scripts, "PYTHONPATH": ""}
    with tempfile.TemporaryDirectory() as folder:

        def run(*command):
            return subprocess.check_output(command, cwd=folder, env=environment, text=True)

        source = "import gpfin; print(gpfin.__file__); gpfin.show_config()"
        place, config = run(sys.executable, "-c", source).split("\n", 1)
        assert Path(place).is_relative_to(sysconfig.get_path("platlib")), place
        print(config)
        for name, *flags in COMMANDS:
            report = Path(folder, f"{name}.html")
            output = ["--sample", "--quiet", "--json", "--report", report]
            assert json.loads(run(Path(scripts, "gpfin"), name, *flags, *output))
            assert "</html>" in report.read_text(encoding="utf-8")
            report.unlink()
            print("ran: gpfin", name, *flags)


if __name__ == "__main__":
    main()
