"""How an optimiser chooses its points."""

from dataclasses import dataclass

from gpfin._base import core
from gpfin._base.checks import choice, flag, integer, number
from gpfin.errors import InputError
from gpfin.kernels import Kernel

ACQUISITIONS = tuple(core.acquisition_names())
KAPPA, MOST_OBJECTIVES = 2.0, core.MOST_OBJECTIVES


@dataclass(frozen=True)
class Options:
    """The checked options of `Optimizer`."""

    direction: str
    acquisition: str
    xi: float | None
    kappa: float
    kernel: Kernel | None
    noisy: bool
    n_initial: int
    random_state: int
    n_objectives: int

    def __post_init__(self) -> None:
        choice("direction", self.direction, ("minimize", "maximize"))
        choice("acquisition", self.acquisition, ACQUISITIONS)
        checked = {
            "xi": None if self.xi is None else number("xi", self.xi, at_least=0),
            "kappa": number("kappa", self.kappa, at_least=0, at_most=1e6),
            "noisy": flag("noisy", self.noisy),
            "n_initial": integer("n_initial", self.n_initial, at_least=1),
            "n_objectives": integer(
                "n_objectives", self.n_objectives, at_least=1, at_most=MOST_OBJECTIVES
            ),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.xi and self.acquisition not in ("ei", "pi"):
            raise InputError(f"xi is a setting of 'ei' and 'pi', not of {self.acquisition!r}")
        if self.kappa != KAPPA and self.acquisition != "ucb":
            raise InputError(f"kappa is a setting of 'ucb', not of {self.acquisition!r}")
        if self.n_objectives > 1 and (self.acquisition != "ei" or self.xi):
            raise InputError(
                "several objectives are searched by the expected improvement of their hypervolume, "
                "so acquisition and xi cannot be chosen"
            )

    @property
    def sign(self) -> float:
        """What a value is multiplied by to give a loss."""
        return 1.0 if self.direction == "minimize" else -1.0

    @property
    def value_names(self) -> list[str]:
        """The objectives' columns in a table of trials."""
        count = self.n_objectives
        return ["value"] if count == 1 else [f"value_{index}" for index in range(count)]
