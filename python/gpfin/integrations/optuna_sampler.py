"""The search as a sampler for Optuna."""

import threading
import zlib
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gpfin._base.checks import RandomState, flag, integer, seed_of
from gpfin._base.public import public
from gpfin.bayesopt.dimensions import Integer, Real
from gpfin.bayesopt.model import new_searcher
from gpfin.bayesopt.optimizer import default_design_size
from gpfin.bayesopt.options import KAPPA, Options
from gpfin.bayesopt.space import Space
from gpfin.errors import InputError
from gpfin.integrations.optuna_space import (
    StudySpace,
    conditions_in,
    distributions_in,
    nearest_value,
    value_of,
)
from gpfin.integrations.optuna_trials import Proposal, all_trials, rows_of, values_of

if TYPE_CHECKING:
    BaseSampler = object
else:
    try:
        from optuna.samplers import BaseSampler
    except ImportError:  # `from gpfin import *` must work without Optuna.
        BaseSampler = object


@public("gpfin")
class OptunaSampler(BaseSampler):
    """gpfin's search inside Optuna: ``optuna.create_study(sampler=gpfin.OptunaSampler(seed=0))``.

    It takes one or two objectives, and honours the constraints that are set on trials. All that it
    needs is in the study's storage, so workers can share a study, and a seed.

    Parameters
    ----------
    seed : int, Generator or None
        With None, each study differs.
    noisy, n_initial
        As for `Optimizer`.
    """

    def __init__(
        self, *, seed: RandomState = None, noisy: bool = False, n_initial: int | None = None
    ) -> None:
        if BaseSampler is object:
            raise ImportError("OptunaSampler needs Optuna: pip install optuna")
        self._seed, self._noisy = seed_of(seed), flag("noisy", noisy)
        self._n_initial = None if n_initial is None else integer("n_initial", n_initial, at_least=1)
        self._lock = threading.Lock()
        # These only save time: the last space, and where its models' next fits start.
        self._space: StudySpace | None = None
        self._fits: list[Any] = []

    def __getstate__(self) -> dict[str, Any]:
        return {"seed": self._seed, "noisy": self._noisy, "n_initial": self._n_initial}

    def __setstate__(self, options: dict[str, Any]) -> None:
        OptunaSampler.__init__(self, **options)

    def before_trial(self, study: Any, trial: Any) -> None:
        """Refuse more than two objectives."""
        if len(study.directions) > 2:
            raise InputError(
                f"OptunaSampler takes one or two objectives, not {len(study.directions)}"
            )

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        """Return the range of every parameter that any trial has had."""
        return distributions_in(all_trials(study))

    def sample_relative(
        self, study: Any, trial: Any, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the next point, given the finished trials and those that are running."""
        with self._lock:
            for use_models in (True, True, False):
                others = [own for own in all_trials(study) if own.number != trial.number]
                proposal = self._propose(study, trial, others, search_space, use_models)
                if not proposal.values:
                    break
                # Of two workers that choose one point at once, the later to write it sees both.
                proposal.store(study, trial)
                known = {own.number for own in others if own.state.is_finished()} | {trial.number}
                rivals = (own for own in all_trials(study) if own.number not in known)
                if all(values_of(own, Proposal.of(own)) != proposal.values for own in rivals):
                    break
        # A study goes on when a finite space has run out.
        return proposal.values or {
            name: self.sample_independent(study, trial, name, own)
            for name, own in search_space.items()
        }

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        """Return a value for a parameter that is new, or whose range has moved."""
        distribution = param_distribution
        proposal = Proposal.of(study._storage.get_trial(trial._trial_id))
        if param_name in proposal.values and hasattr(distribution, "low"):
            return nearest_value(distribution, proposal.values[param_name])
        entropy = [self._seed, trial.number, zlib.crc32(param_name.encode(errors="replace"))]
        position = np.random.default_rng(entropy).random()
        if hasattr(distribution, "choices"):
            return distribution.choices[int(position * len(distribution.choices))]
        low, high, step = distribution.low, distribution.high, distribution.step
        if distribution.single():
            return low
        if step is None or distribution.log:
            along = (Integer if step else Real)(low, high, log=distribution.log)
            code = Space({"x": along}).domain.codes_at(np.array([[position]])).item()
            return value_of(distribution, code)
        return min(low + int(position * (round((high - low) / step) + 1)) * step, high)

    def _propose(
        self, study: Any, trial: Any, others: list[Any], ranges: dict[str, Any], use_models: bool
    ) -> Proposal:
        conditions = conditions_in(ranges, [own for own in others if own.state.name == "COMPLETE"])
        if self._space is None or self._space.key != (ranges, conditions):
            self._space, self._fits = StudySpace(ranges, conditions), []
        if (space := self._space.space) is None:
            return Proposal({})
        signs = [-1.0 if own.name == "MAXIMIZE" else 1.0 for own in study.directions]
        n_initial = self._n_initial or default_design_size(len(space.names))
        options = Options(
            "minimize", "ei", None, KAPPA, None, self._noisy, n_initial, self._seed, len(signs)
        )
        searcher = new_searcher(space, options if use_models else replace(options, n_initial=2**30))
        for point, local, losses, constraints in rows_of(others, self._space, signs):
            row = searcher.open(point, local)
            if losses is not None:
                searcher.tell(row, losses, constraints)
        # A trial's number picks its point of the starting design, so workers never share one.
        searcher.remember(trial.number, self._fits)
        if searcher.exhausted() or (chosen := searcher.ask()) is None:
            return Proposal({})
        self._fits = searcher.memory()[1]
        return Proposal(self._space.values(searcher.point(chosen)), searcher.is_local(chosen))
