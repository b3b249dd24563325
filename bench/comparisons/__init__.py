"""Each module has a run(arguments) that measures and prints."""

import sys
from pathlib import Path

# The tests' simulations and references serve here too.
sys.path.append(str(Path(__file__).parents[2] / "tests"))
