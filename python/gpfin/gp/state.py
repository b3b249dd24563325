"""All that a fit learns, as plain data. Whatever a prediction needs is derived from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.checks import Array, Mask
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.means import MeanFunction
from gpfin.gp.noise import NoiseFunction
from gpfin.gp.tables import InputFormat, labelled
from gpfin.kernels import Kernel
from gpfin.kernels._scales import Scales

ModelSpecific = TypeVar("ModelSpecific")


@dataclass(frozen=True)
class Observations:
    """Rows of inputs, with dates as days, and of scaled targets."""

    x: Array
    targets: Array
    #: Each row's known noise variance, beyond the one that all share.
    noise: Array | None = None
    labels: pd.Index | None = None
    #: The targets' observed slopes by row, input and output, with NaN for the unknown.
    slopes: Array | None = None
    #: What a mean function gave for each row, scaled. The targets are what is left without it.
    prior_means: Array | None = None

    def __len__(self) -> int:
        return len(self.x)

    @classmethod
    def joined(cls, parts: Sequence["Observations"]) -> "Observations":
        def column(name: str, filler: float) -> Array | None:
            arrays = [getattr(part, name) for part in parts]
            if (first := next((array for array in arrays if array is not None), None)) is None:
                return None
            return np.concatenate(
                [
                    np.full((len(part), *first.shape[1:]), filler) if array is None else array
                    for part, array in zip(parts, arrays, strict=True)
                ]
            )

        labels = [part.labels for part in parts if part.labels is not None]
        return cls(
            np.vstack([part.x for part in parts]),
            np.vstack([part.targets for part in parts]),
            column("noise", 0.0),
            labels[0].append(labels[1:]) if len(labels) == len(parts) else None,
            column("slopes", np.nan),
            column("prior_means", 0.0),
        )

    def subset(self, rows: NDArray[np.intp]) -> "Observations":
        """Return what a solver needs of some of the rows."""
        noise, slopes = (None if part is None else part[rows] for part in (self.noise, self.slopes))
        return Observations(self.x[rows], self.targets[rows], noise, slopes=slopes)

    def with_added_noise(self, variances: Array) -> "Observations":
        return replace(self, noise=variances if self.noise is None else self.noise + variances)

    def informative_outputs(self) -> Mask:
        """Mark all but constant outputs beside others, which would pull their variances down."""
        varies = (np.abs(self.targets) > 0).any(axis=0)
        return np.asarray(varies | ~varies.any())

    def informative(self) -> "Observations":
        if self.targets.shape[1] == 1 or (kept := self.informative_outputs()).all():
            return self
        slopes = None if self.slopes is None else self.slopes[..., kept]
        return Observations(self.x, self.targets[:, kept], self.noise, self.labels, slopes)


class ObservationBuffer:
    """Observations that can grow in constant time. They are joined when all are needed."""

    def __init__(self, first: Observations) -> None:
        self._parts: list[Observations] = []
        self._rows = 0
        #: Whether any row has a known noise variance above zero.
        self.has_known_noise = False
        self.append(first)

    def __len__(self) -> int:
        return self._rows

    def append(self, new_rows: Observations) -> None:
        self._parts.append(new_rows)
        self._rows += len(new_rows)
        self.has_known_noise |= new_rows.noise is not None and bool(new_rows.noise.any())

    def joined(self) -> Observations:
        if len(parts := self._parts) > 1:
            self._parts = [Observations.joined(parts)]
        return self._parts[0]


@dataclass(frozen=True)
class OutputFormat:
    """How y was given, and its scaling: the targets are (y - offset) / scale."""

    offset: Array
    scale: Array
    #: Whether y had one dimension.
    flat: bool
    labels: pd.Index | None

    def presented(self, by_output: Array, rows: pd.Index | None) -> Any:
        return labelled(by_output[:, 0] if self.flat else by_output, rows, self.labels)


@dataclass(frozen=True)
class FittedHyperparameters:
    """A model's hyperparameters: the kernel's, then any noise variance."""

    #: As it was given.
    kernel: Kernel
    #: Their logarithms, the fixed ones too. A classifier has a row for each latent function.
    theta: Array
    names: list[str]
    free: Mask
    #: For each that a fit left on a bound, "lower" or "upper".
    at_bounds: dict[str, str] = field(default_factory=dict)
    specified_noise: float | None = None

    @property
    def free_names(self) -> list[str]:
        return [name for name, free in zip(self.names, self.free, strict=True) if free]

    def kernel_at(self, logs: Array, n_inputs: int) -> Kernel:
        """Return the kernel with the first of ``logs``. An unmoved value keeps its exact digits."""
        parameters = self.kernel._hyperparameters(Scales.standard(n_inputs))
        initial = np.array([float(parameter.value) for parameter in parameters])
        logs = logs[: len(parameters)]
        values = np.where(logs == np.log(initial), initial, np.exp(logs))
        return self.kernel._with_values(iter(values.tolist()), n_inputs)

    def noise_variance(self) -> float:
        """Of a model that has one. A given value keeps its exact digits."""
        initial, fitted = self.specified_noise, LogParameters.of(self.theta).noise_variance
        if initial is not None and np.isclose(fitted, initial, rtol=1e-13, atol=1e-299):
            return float(initial)
        return fitted


@dataclass(frozen=True)
class RegressorState(Generic[ModelSpecific]):
    inputs: InputFormat
    outputs: OutputFormat
    observations: ObservationBuffer
    parameters: FittedHyperparameters
    #: What only this kind of model has: one of the classes below.
    model_specific: ModelSpecific
    mean_function: MeanFunction | None = None
    #: Where the noise varies. The noise variance among the parameters is then its floor.
    noise_function: NoiseFunction | None = None


@dataclass(frozen=True)
class SolverSettings:
    #: The mean's basis: a centre, and directions. Without one, the mean is zero.
    trend: list[Array] | None = None
    solver: str = "auto"
    #: Of the neighbours solver: the rows that a prediction takes, and those that each row of the
    #: likelihood does; and the most inducing points of its low-rank part.
    n_neighbors: int | None = None
    fitted_neighbors: int | None = None
    rank: int = 0
    #: With observed slopes, what each input's are multiplied by in the core; zero if it has none.
    slope_steps: Array | None = None


@dataclass(frozen=True)
class MatrixT:
    dof: float
    output_covariance: Array


@dataclass(frozen=True)
class Coregionalization:
    #: Between the scaled outputs.
    output_covariance: Array


@dataclass(frozen=True)
class InducingPoints:
    points: Array
    method: str


@dataclass(frozen=True)
class Experts:
    #: Each row's expert.
    membership: NDArray[np.int64]
    method: str


@dataclass(frozen=True)
class Chains:
    #: By chain and draw: theta, then any rows' log noise factors.
    draws: Array
    divergences: int
    #: Of the noise, if it is Student-t.
    dof: float | None


@dataclass(frozen=True)
class ClassifierState:
    inputs: InputFormat
    parameters: FittedHyperparameters
    x: Array
    classes: Any
    #: Each row's position among the classes.
    codes: Any
    inference: str
    # The rest have a row for each latent function.
    site_targets: Array
    site_variances: Array
    log_likelihoods: Array
