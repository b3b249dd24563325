"""The entries under which a model's state is saved and pickled, which docs/saving.md lists.

Each table maps a field to its entry. An entry that an older file lacks takes the field's default.
"""

from typing import Any

from gpfin.gp import state as parts
from gpfin.gp.means import MeanFunction
from gpfin.gp.noise import NoiseFunction
from gpfin.gp.state import (
    ClassifierState,
    FittedHyperparameters,
    ObservationBuffer,
    Observations,
    RegressorState,
)
from gpfin.gp.tables import InputFormat


def _alike(*names: str) -> dict[str, str]:
    return {name: name for name in names}


_ENTRIES: dict[type, dict[str, str]] = {
    InputFormat: {"labels": "input_labels", "origins": "date_origins"},
    parts.OutputFormat: _alike("offset", "scale", "flat") | {"labels": "output_labels"},
    Observations: _alike("x", "targets", "slopes", "prior_means")
    | {"noise": "observation_variance", "labels": "row_labels"},
    FittedHyperparameters: _alike("kernel", "theta", "names", "free", "at_bounds")
    | {"specified_noise": "noise_variance"},
    parts.SolverSettings: _alike(
        "trend", "solver", "n_neighbors", "fitted_neighbors", "rank", "slope_steps"
    ),
    NoiseFunction: {
        name: f"noise_{name}" for name in ("knots", "centres", "theta", "weights", "unit")
    },
    # Only a pickle holds these.
    MeanFunction: {name: f"mean_{name}" for name in ("function", "form", "spans")},
    parts.MatrixT: _alike("dof", "output_covariance"),
    parts.Coregionalization: {"output_covariance": "scaled_output_covariance"},
    parts.InducingPoints: {"points": "inducing_points", "method": "method"},
    parts.Experts: {"membership": "experts", "method": "method"},
    parts.Chains: _alike("draws", "divergences", "dof"),
    ClassifierState: _alike(
        "x", "classes", "codes", "inference", "site_targets", "site_variances", "log_likelihoods"
    ),
}

# These are written only where they hold something.
_RARE = ("slopes", "slope_steps", "prior_means")


def entries_of(state: RegressorState[Any] | ClassifierState) -> dict[str, Any]:
    pieces: list[Any] = [state.inputs, state.parameters]
    if isinstance(state, RegressorState):
        pieces += [state.outputs, state.observations.joined(), state.model_specific]
        pieces += filter(None, [state.mean_function, state.noise_function])
    else:
        pieces.append(state)
    return {
        entry: getattr(piece, name)
        for piece in pieces
        for name, entry in _ENTRIES[type(piece)].items()
        if name not in _RARE or getattr(piece, name) is not None
    }


def state_of(entries: dict[str, Any], model_specific: type) -> Any:
    """Undo `entries_of`. ``model_specific`` is the class of what only that kind of model has."""

    def piece(kind: type, **more: Any) -> Any:
        known = {name: entries[entry] for name, entry in _ENTRIES[kind].items() if entry in entries}
        return kind(**known, **more)

    inputs, parameters = piece(InputFormat), piece(FittedHyperparameters)
    if model_specific is ClassifierState:
        return piece(model_specific, inputs=inputs, parameters=parameters)
    observations, outputs = ObservationBuffer(piece(Observations)), piece(parts.OutputFormat)
    formats = {"inputs": inputs, "n_outputs": len(outputs.scale), "output_labels": outputs.labels}
    mean = piece(MeanFunction, **formats) if "mean_function" in entries else None
    noise = piece(NoiseFunction) if "noise_weights" in entries else None
    return RegressorState(
        inputs, outputs, observations, parameters, piece(model_specific), mean, noise
    )
