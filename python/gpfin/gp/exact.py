"""Regressors that factor the whole covariance."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.errors import GpfinWarning, InputError
from gpfin.gp.likelihood import LikelihoodProcess
from gpfin.gp.tables import noise_array, row_labels, target_array

SPARSE_ADVICE = (
    "use SparseGPRegressor or CommitteeRegressor, whose memory grows with the rows alone"
)


def exact_model(
    kernel: core.Kernel, state: dict[str, Any], targets: Array | None = None
) -> core.Model:
    rows = len(state["x"])
    require_memory(f"an exact fit of {rows:,} rows", rows, 2, SPARSE_ADVICE)
    trend = state.get("trend")
    return core.Model(
        kernel,
        state["x"],
        state["targets"] if targets is None else targets,
        serial=False,
        known_noise=state.get("observation_variance"),
        trend=None if trend is None else core.Trend(*trend),
    )


class ExactProcess(LikelihoodProcess):
    _belief: core.Posterior

    def _derive(self) -> None:
        super()._derive()
        self._belief = core.Posterior(
            exact_model(self._compiled, self._state), self._state["theta"]
        )
        self.jitter_ = self._belief.jitter

    def _fit(self, state: dict[str, Any], X: Any, y: Any) -> Self:
        return super()._fit(state, X, y)._report_jitter(0.0)

    def update(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Add observations in O(n^2) each, keeping the hyperparameters and the normalisation."""
        return self._update(X, y, None)

    def _update(self, X: Any, y: Any, observation_variance: Any) -> Self:
        x, state = self._points(X), self._state
        given = target_array(y, X, len(x), state["output_labels"])
        outputs = given[:, None] if given.ndim == 1 else given
        if outputs.shape[1] != len(state["scale"]):
            raise InputError(
                f"y has {outputs.shape[1]} outputs; the model has {len(state['scale'])}"
            )
        targets, noise = (
            (outputs - state["offset"]) / state["scale"],
            noise_array(observation_variance, X, len(x)),
        )
        known = len(state["x"])
        require_memory(f"an exact fit of {known + len(x):,} rows", known + len(x), 3, SPARSE_ADVICE)
        self._belief = self._belief.extended(x, targets, noise)

        old_rows, new_rows = state["row_labels"], row_labels(X)
        self._state = state | {
            "x": np.vstack([state["x"], x]),
            "targets": np.vstack([state["targets"], targets]),
            "row_labels": None
            if old_rows is None or new_rows is None
            else old_rows.append(new_rows),
        }
        if noise is not None or state.get("observation_variance") is not None:
            parts = ((state["observation_variance"], known), (noise, len(x)))
            joined = np.concatenate([np.zeros(rows) if own is None else own for own, rows in parts])
            self._state["observation_variance"] = joined
        before, self.jitter_ = self.jitter_, self._belief.jitter
        return self._report_jitter(before)

    def _report_jitter(self, before: float) -> Self:
        if self.jitter_ > before:
            warnings.warn(
                f"the covariance is nearly singular, so {self.jitter_:.3g} was added to the noise "
                "variance; repeated or very close inputs need some noise",
                GpfinWarning,
                stacklevel=4,
            )
        return self
