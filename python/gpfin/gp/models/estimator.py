"""What every model does to be a scikit-learn estimator."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import exceptions
from sklearn.base import BaseEstimator

from gpfin._base.checks import Array, RandomState
from gpfin._base.public import public
from gpfin.errors import InputError
from gpfin.gp.models import saved
from gpfin.kernels import Custom, Kernel


@public("gpfin")
class NotFittedError(InputError, exceptions.NotFittedError):  # type: ignore[misc]
    """A model was used before it was fitted. It is also scikit-learn's error of that name."""


class Estimator(BaseEstimator, ABC):  # type: ignore[misc]
    """All that a fit learns is in ``_state``; the rest is derived from it.

    That is what is pickled and saved. Factors are n^2 numbers and belong to one build of the core,
    so they are made again on loading.
    """

    #: The class, in `gpfin.gp.state`, of what only this kind of model has.
    _MODEL_SPECIFIC: ClassVar[type]
    kernel: Kernel | None
    random_state: RandomState
    _state: Any

    @abstractmethod
    def _derive_attributes(self) -> None:
        """Set the fitted attributes, and whatever predictions need, from ``_state``."""

    def _set_state(self, state: Any) -> Self:
        """Become the model of ``state``; if that fails, stay as before."""
        before = dict(vars(self))
        try:
            self._state, labels = state, state.inputs.labels
            self.n_features_in_ = len(state.inputs.origins)
            self.__dict__.pop("feature_names_in_", None)
            if labels is not None and all(isinstance(label, str) for label in labels):
                self.feature_names_in_ = np.array(labels, dtype=object)
            self.theta_names_ = state.parameters.free_names
            self.at_bounds_ = dict(state.parameters.at_bounds)
            self._derive_attributes()
        except BaseException:
            self.__dict__.clear()
            self.__dict__.update(before)
            raise
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def _require_fitted(self) -> None:
        if not hasattr(self, "_state"):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")

    def _points(self, X: Any) -> Array:
        self._require_fitted()
        points: Array = self._state.inputs.read(X, type(self).__name__)
        return points

    def set_params(self, **params: Any) -> Self:
        """Set options. A kernel's own are reached as ``kernel__nu`` or ``kernel__left__nu``."""
        if hasattr(params.get("kernel", self.kernel), "set_params"):
            super().set_params(**params)  # scikit-learn's kernels set their own.
            return self
        nested = {key: params.pop(key) for key in list(params) if key.startswith("kernel__")}
        super().set_params(**params)
        for key, value in nested.items():
            self.kernel = _replaced(self.kernel, key.split("__")[1:], value)
        return self

    def __getstate__(self) -> dict[str, Any]:
        entries = saved.entries_of(self._state) if hasattr(self, "_state") else None
        kept = {"options": self.get_params(deep=False), "state": entries}
        if "_metadata_request" in vars(self):  # What set_fit_request and its like have asked for.
            kept["requests"] = self._metadata_request
        return kept

    def __setstate__(self, kept: dict[str, Any]) -> None:
        type(self).__init__(self, **kept["options"])
        if "requests" in kept:
            self._metadata_request: Any = kept["requests"]
        if kept["state"] is not None:
            self._set_state(saved.state_of(kept["state"], self._MODEL_SPECIFIC))


def _replaced(kernel: Any, path: list[str], value: Any) -> Any:
    name, *rest = path
    if isinstance(kernel, Custom) and (path[:-1] == ["params"] or name in kernel.params):
        return kernel._with_param("__".join(rest if name == "params" and rest else path), value)
    if not dataclasses.is_dataclass(kernel) or name not in vars(kernel):
        raise InputError(f"the kernel {kernel!r} has no parameter {name!r}")
    new = _replaced(getattr(kernel, name), rest, value) if rest else value
    return dataclasses.replace(kernel, **{name: new})  # type: ignore[type-var]
