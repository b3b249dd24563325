"""The digests of the files that a release left, which must never change."""

import hashlib
from pathlib import Path

ROOT = Path(__file__).parents[2]
SEALS = ROOT / "tests" / "promises" / "seals.txt"
KEPT = (
    "tests/storage/saved/*/*",
    "tests/promises/interface/[0-9]*",
    "tests/promises/examples/*/*",
    "examples/cpp/*.*",
)


def digests():
    paths = sorted(path for pattern in KEPT for path in ROOT.glob(pattern))
    return {
        path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in paths
    }


def sealed():
    return dict(line.split()[::-1] for line in SEALS.read_text().splitlines())


def seal_new_files():
    known = sealed()
    with SEALS.open("a") as file:
        file.writelines(
            f"{digest}  {name}\n" for name, digest in digests().items() if name not in known
        )
