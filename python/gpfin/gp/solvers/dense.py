"""Exact regression by a factor of the whole covariance."""

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.gp.state import Observations
from gpfin.kernels._markov import MARKOV_NAMES

_SPARSE_ADVICE = (
    "use SparseGPRegressor or CommitteeRegressor, whose memory grows with the rows alone"
)
_SERIES_ADVICE = (
    'with one input, GPRegressor(solver="state-space") fits any length exactly, given a sum of '
    f"{MARKOV_NAMES}; or "
)


def require_room(rows: int, n_inputs: int, matrices: int) -> None:
    advice = _SERIES_ADVICE * (n_inputs == 1) + _SPARSE_ADVICE
    require_memory(f"an exact fit of {rows:,} rows", rows, matrices, advice)


def dense_model(
    kernel: core.Kernel, rows: Observations, trend: core.Trend | None = None
) -> core.Model:
    require_room(len(rows), rows.x.shape[1], 2)
    return core.Model(
        kernel, rows.x, rows.targets, serial=False, known_noise=rows.noise, trend=trend
    )


class DenseSolver:
    name = "dense"

    def __init__(
        self, kernel: core.Kernel, rows: Observations, trend: core.Trend | None, theta: Array
    ) -> None:
        self._rows = len(rows)
        self.posterior = core.Posterior(dense_model(kernel, rows, trend), theta)

    def extend(self, more: Observations) -> bool:
        require_room(self._rows + len(more), more.x.shape[1], 3)
        self.posterior = self.posterior.extended(more.x, more.targets, more.noise)
        self._rows += len(more)
        return True
