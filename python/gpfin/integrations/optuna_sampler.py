"""The search as a sampler for Optuna."""

import contextlib
import functools
import threading
import weakref
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gpfin._base.checks import RandomState, flag, integer, seed_of
from gpfin._base.public import public
from gpfin.bayesopt.optimizer import default_design_size
from gpfin.bayesopt.options import KAPPA, MOST_OBJECTIVES, Options
from gpfin.bayesopt.result import SearchResult
from gpfin.errors import InputError, InputTypeError
from gpfin.integrations.optuna_result import study_result
from gpfin.integrations.optuna_scales import nearest_value, scale_of
from gpfin.integrations.optuna_storage import Proposal
from gpfin.integrations.optuna_study import StudyReader
from gpfin.integrations.optuna_trials import Trial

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

    It takes up to four objectives, and honours the constraints that are set on trials. All that it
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
        self._readers = weakref.WeakKeyDictionary[Any, StudyReader]()

    def __getstate__(self) -> dict[str, Any]:
        return {"seed": self._seed, "noisy": self._noisy, "n_initial": self._n_initial}

    def __setstate__(self, options: dict[str, Any]) -> None:
        OptunaSampler.__init__(self, **options)

    def result(self, study: Any) -> SearchResult:
        """Return what a study has found. With noise, take its ``predicted_params``.

        The study's trials may come from any sampler. Raises `SearchError` if none succeeded.
        """
        from optuna import Study

        if not isinstance(study, Study):
            raise InputTypeError(f"study must be an Optuna study, not {type(study).__name__}")
        _check_objectives(study)
        return study_result(study, self._new_reader())

    def before_trial(self, study: Any, trial: Any) -> None:
        """Refuse too many objectives, before the objective runs."""
        try:
            _check_objectives(study)
        except InputError:
            # Optuna has started the trial, and would leave it running.
            study._storage.set_trial_state_values(trial._trial_id, type(trial.state).FAIL)
            raise

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        """Return the range of every parameter that any trial has had."""
        with self._reading(study) as reader:
            distributions = reader.ranges.distributions()
        return {
            name: distribution
            for name, distribution in distributions.items()
            if not distribution.single()
        }

    def sample_relative(
        self, study: Any, trial: Any, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the next point, given the finished trials and those that are running."""
        values: dict[str, Any] = {}
        with self._reading(study) as reader:
            asking = Trial.of(trial)
            distributions = reader.ranges.distributions() | search_space
            held = reader.ranges.held() | _held_by(study.sampler) | asking.enqueued | asking.params
            held = {name: held[name] for name in distributions if name in held}
            for use_models in (True, True, False):
                search = reader.search(study, distributions, held, trial.number)
                proposal = search.propose(study, trial.number, use_models) if search else None
                if search is None or proposal is None:
                    values = {}
                    break
                values = proposal.values(distributions)
                # Of two workers that choose one point at once, the later to write it sees both.
                proposal.store(study, trial)
                rivals = {
                    rival.number: rival for rival in reader.log.running() + reader.read(study)
                }
                rivals.pop(trial.number, None)
                point = search.space.point(values)
                if not any(point in search.space.points(rival) for rival in rivals.values()):
                    break
        if values:
            return {name: value for name, value in values.items() if name in search_space}
        # A study goes on when a finite space has run out.
        return {
            name: self.sample_independent(study, trial, name, distribution)
            for name, distribution in search_space.items()
        }

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        """Return a value for a parameter that is new, or whose range has moved."""
        distribution = param_distribution
        if hasattr(distribution, "low"):
            proposal = Proposal.of(study._storage.get_trial(trial._trial_id))
            if proposed := proposal.values({param_name: distribution}):
                return nearest_value(distribution, proposed[param_name])
            if distribution.single():
                return distribution.low
        entropy = [self._seed, trial.number, zlib.crc32(param_name.encode(errors="replace"))]
        return scale_of(distribution).value_at(np.random.default_rng(entropy).random())

    @contextlib.contextmanager
    def _reading(self, study: Any) -> Iterator[StudyReader]:
        """Lend a study's reader, up to date. One that an error leaves half changed is not kept."""
        study = getattr(study, "_study", study)  # Hyperband wraps it anew for each call.
        with self._lock:
            reader = self._readers.pop(study, None) or self._new_reader()
            reader.read(study)
            yield reader
            self._readers[study] = reader

    def _new_reader(self) -> StudyReader:
        return StudyReader(functools.partial(_options, self._seed, self._noisy, self._n_initial))


def _options(
    seed: int, noisy: bool, n_initial: int | None, parameters: int, objectives: int
) -> Options:
    n_initial = n_initial or default_design_size(parameters)
    return Options("minimize", "ei", None, KAPPA, None, noisy, n_initial, seed, objectives)


def _check_objectives(study: Any) -> None:
    if (count := len(study.directions)) > MOST_OBJECTIVES:
        raise InputError(f"OptunaSampler takes up to {MOST_OBJECTIVES} objectives, not {count}")


def _held_by(sampler: Any) -> dict[str, Any]:
    """Return the values that `PartialFixedSampler` holds, which it tells no sampler within it."""
    if not hasattr(sampler, "_base_sampler"):
        return {}
    return _held_by(sampler._base_sampler) | dict(getattr(sampler, "_fixed_params", {}))
