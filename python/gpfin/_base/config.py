"""What is installed and running."""

import platform
from importlib.metadata import version

from gpfin import __version__
from gpfin._base import core
from gpfin._base.lapack import install_lapack


def show_config() -> None:
    """Print the versions in use, the core's instruction set and its source of LAPACK."""
    lines = {
        "gpfin": __version__,
        "instruction set": core.ISA,
        **core.build_info(),
        "large matrices": "SciPy's LAPACK" if install_lapack() else "Eigen",
        "python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "scipy", "pandas", "scikit-learn")},
    }
    for name, value in lines.items():
        print(f"{name:<16} {value}")
