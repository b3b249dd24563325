"""A Bayesian search of an estimator's parameters, by cross-validation."""

import contextlib
import copy
import math
import reprlib
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import check_cv
from sklearn.model_selection._search import BaseSearchCV

from gpfin._base.checks import RandomState, integer
from gpfin._base.public import public
from gpfin._base.text import counted, is_number
from gpfin.bayesopt.dimensions import Categorical, Dimension, Integer, Real
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.errors import InputError, InputTypeError, SearchError

#: What scikit-learn records of one fit on one split.
Fit = dict[str, Any]


@public("gpfin")
class BayesSearchCV(BaseSearchCV):  # type: ignore[misc]
    """Like scikit-learn's ``RandomizedSearchCV``, but each candidate learns from those before it.

    It has the same attributes and methods, such as ``cv_results_``, ``best_params_`` and
    ``predict``. All candidates get the same folds, and those that fail to fit rank last.

    An estimator with no fixed seed has noisy scores, and then ``best_score_`` flatters. ``noisy_``
    tells whether the search saw that. ``predicted_params_`` is the candidate that its model
    believes best, tried or not, and ``predicted_score_`` is the score that it expects there.

    Parameters
    ----------
    estimator : scikit-learn estimator or pipeline
    space : dict
        For each parameter's name: a `Real`, `Integer` or `Categorical`; a list of values; or
        SciPy's ``uniform``, ``loguniform`` or ``randint``.
    n_evals : int
        The number of candidates. A finite space may run out sooner.
    cv, scoring, refit, verbose, pre_dispatch, error_score, return_train_score
        As for ``RandomizedSearchCV``. Of several scorers, the search follows the one that ``refit``
        names, or else the first.
    n_jobs : int, optional
        How many folds of a candidate are fitted at once.
    random_state : int, Generator or None
        The seed of the search. It does not seed the estimator or the folds.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {**BaseSearchCV._parameter_constraints}

    def __init__(
        self,
        estimator: Any,
        space: Mapping[str, Any],
        *,
        n_evals: int = 50,
        cv: Any = None,
        scoring: Any = None,
        refit: bool | str | Callable[..., int] = True,
        n_jobs: int | None = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | str = math.nan,
        return_train_score: bool = False,
        random_state: RandomState = 0,
    ) -> None:
        self.space, self.n_evals, self.random_state = space, n_evals, random_state
        super().__init__(
            estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )

    def __sklearn_clone__(self) -> Any:
        """Copy the space in one piece, so that each condition still holds its parent's choice.

        scikit-learn copies the ranges one by one, and choices that look alike are then mixed up.
        """
        search = super().__sklearn_clone__()
        # An estimator says how it is cloned: a frozen one stays, and another forgets its fit.
        clones = {id(choice): clone(choice, safe=False) for choice in _listed_choices(self.space)}
        search.space = copy.deepcopy(self.space, clones)
        return search

    def _run_search(self, evaluate_candidates: Callable[..., dict[str, Any]]) -> None:
        n_evals = integer("n_evals", self.n_evals, at_least=1)
        dimensions, ordinals = _dimensions(self.space)
        optimizer = Optimizer(dimensions, direction="maximize", random_state=self.random_state)
        # The base class has already made a list of any splits that were given one by one.
        listed = hasattr(self.cv, "__iter__") and not hasattr(self.cv, "split")
        folds = None if listed else _SplitOnce(self.cv, is_classifier(self.estimator))
        tried: list[tuple[dict[str, Any], list[Fit] | None]] = []
        results, errors = None, []
        while len(tried) < n_evals and not optimizer.exhausted:
            asked = optimizer.ask()
            params = _with_ordinal_values(asked, ordinals)
            try:
                results = evaluate_candidates([params], cv=folds)
                fits = results["fits"]
            except ValueError as error:  # The base class gives up when all fits of one call fail.
                if self.error_score == "raise" or "fits failed" not in str(error):
                    raise
                fits = None
                errors.append(error)
            tried.append((params, fits))
            optimizer.tell(asked, self._score(fits) if _succeeded(fits) else math.nan)
        if results is None:
            raise errors[0]
        if errors:
            reason = str(errors[0]).strip().splitlines()[-1]
            message = (
                f"{counted(len(errors), 'candidate')} of {len(tried)} failed to fit, and will "
                f"score {self.error_score}. The first failed with {reason}"
            )
            warnings.warn(message, FitFailedWarning, stacklevel=2)
        # The base class goes on with the object that it returned last.
        results.clear()
        results.update(self._whole_results(tried))
        with contextlib.suppress(SearchError):  # No score was a number, as the base class warns.
            result = optimizer.result()
            self.noisy_, self.predicted_score_ = result.noisy, result.predicted_value
            self.predicted_params_ = _with_ordinal_values(result.predicted_params, ordinals)

    def _format_results(self, _: Any, n_splits: int, out: list[Fit], *__: Any) -> dict[str, Any]:
        """Hand the newest candidate's fits to the search, which makes the table at its end."""
        return {"fits": out[-n_splits:]}

    def _score(self, fits: Any) -> float:
        scores = [fit["test_scores"] for fit in fits]
        if isinstance(scores[0], dict):
            name = self.refit if self.refit in scores[0] else next(iter(scores[0]))
            scores = [by_scorer[name] for by_scorer in scores]
        return float(sum(scores) / len(scores))

    def _whole_results(self, tried: list[tuple[dict[str, Any], list[Fit] | None]]) -> Any:
        model = next(fits for _, fits in tried if fits)
        scores = model[0]["test_scores"]
        error: Any = self.error_score
        error = dict.fromkeys(scores, error) if isinstance(scores, dict) else error
        lost = {"test_scores": error, "train_scores": error, "fit_time": 0.0, "score_time": 0.0}
        lost = {key: value for key, value in lost.items() if key in model[0]}
        out = [fit for _, fits in tried for fit in fits or [split | lost for split in model]]
        results = super()._format_results([params for params, _ in tried], len(model), out)
        # An error_score of 0 would otherwise beat every negative score.
        failed = np.array([not _succeeded(fits) for _, fits in tried])
        for name, ranks in results.items():
            if name.startswith("rank_test_") and not failed.all():
                ranks[~failed] = np.searchsorted(np.sort(ranks[~failed]), ranks[~failed]) + 1
                ranks[failed] = (~failed).sum() + 1
        return results


def _with_ordinal_values(params: dict[str, Any], ordinals: dict[str, list[Any]]) -> dict[str, Any]:
    return {
        name: ordinals[name][value] if name in ordinals else value for name, value in params.items()
    }


def _succeeded(fits: list[Fit] | None) -> bool:
    return fits is not None and all(fit["fit_error"] is None for fit in fits)


class _SplitOnce:
    """A splitter that repeats its first answer. An unseeded one would shuffle anew at each call."""

    def __init__(self, cv: Any, classifier: bool) -> None:
        self._cv, self._classifier = cv, classifier
        self._splits: list[Any] | None = None

    def split(self, x: Any, y: Any, **params: Any) -> Iterator[Any]:
        if self._splits is None:
            splitter = check_cv(self._cv, y, classifier=self._classifier)
            self._splits = list(splitter.split(x, y, **params))
        return iter(self._splits)


def _listed_choices(space: Any) -> Iterator[Any]:
    for ranges in space if isinstance(space, list) else [space]:
        for values in ranges.values() if isinstance(ranges, Mapping) else ():
            if isinstance(values, list | tuple):
                yield from values


def _dimensions(space: Any) -> tuple[dict[str, Dimension], dict[str, list[Any]]]:
    """Return the space, and the lists of numbers that are searched by their place in order."""
    if isinstance(space, list) and len(space) == 1:
        (space,) = space
    if not isinstance(space, Mapping):
        raise InputTypeError(
            f"space must be one dict of ranges by name, not {reprlib.repr(space)}; "
            "give when= to a parameter that only some choices have"
        )
    parents = {name for values in space.values() for name in getattr(values, "when", None) or ()}
    dimensions, ordinals = dict[str, Dimension](), {}
    for name, values in space.items():
        try:
            if isinstance(values, Dimension):
                dimensions[name] = values
            elif hasattr(values, "rvs"):
                dimensions[name] = _range_of(values)
            elif name not in parents and (ordinal := _sorted_numbers(values)):
                ordinals[name], dimensions[name] = ordinal, Integer(0, len(ordinal) - 1)
            else:
                dimensions[name] = Categorical(values)
        except InputError as error:
            raise type(error)(f"the range of {name}: {error}") from None
    return dimensions, ordinals


def _sorted_numbers(candidates: Any) -> list[Any] | None:
    """Return three or more numbers of one type in order. To an estimator, 1 and 1.0 may differ."""
    values = candidates.tolist() if isinstance(candidates, np.ndarray) else candidates
    if not isinstance(values, list | tuple | range) or len(set(map(type, values))) != 1:
        return None
    if len(values) < 3 or not all(is_number(value) and value == value for value in values):
        return None
    return sorted(set(values))


def _range_of(distribution: Any) -> Dimension:
    kind = getattr(getattr(distribution, "dist", None), "name", type(distribution).__name__)
    if kind not in ("uniform", "loguniform", "reciprocal", "randint"):
        raise InputError(
            "of SciPy's distributions only uniform, loguniform and randint are ranges, "
            f"not {kind}; give a Real or an Integer"
        )
    low, high = distribution.support()
    return Integer(low, high) if kind == "randint" else Real(low, high, log=kind != "uniform")
