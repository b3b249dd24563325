"""What every model does to be a scikit-learn estimator."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn import exceptions
from sklearn.base import BaseEstimator

from gpfin._base.checks import Array, RandomState
from gpfin.errors import InputError
from gpfin.gp.tables import InputFormat
from gpfin.kernels import Kernel


class NotFittedError(InputError, exceptions.NotFittedError):  # type: ignore[misc]
    """A model was used before it was fitted."""


class Estimator(BaseEstimator, ABC):  # type: ignore[misc]
    """All that a fit learns is in ``_state``, as plain data; the rest is derived from it.

    That is what is pickled and saved. Factors are n^2 numbers and belong to one build of the core,
    so they are made again on loading. docs/saving.md lists each model's entries.
    """

    kernel: Kernel | None
    random_state: RandomState
    _state: dict[str, Any]

    @abstractmethod
    def _derive(self) -> None:
        """Set the fitted attributes, and whatever predictions need, from ``_state``."""

    def _adopt(self, state: dict[str, Any]) -> Self:
        """Become the model of ``state``; if that fails, stay as before."""
        before = dict(vars(self))
        try:
            self._state = state
            self._inputs = InputFormat(state["input_labels"], state["date_origins"])
            self.n_features_in_ = state["x"].shape[1]
            self.__dict__.pop("feature_names_in_", None)
            labels = self._inputs.labels
            if labels is not None and all(isinstance(label, str) for label in labels):
                self.feature_names_in_ = np.array(labels, dtype=object)
            self._derive()
        except BaseException:
            self.__dict__.clear()
            self.__dict__.update(before)
            raise
        return self

    def _read_training_inputs(self, X: Any) -> dict[str, Any]:
        """Return the entries of a state that describe X."""
        inputs = InputFormat.of(X)
        x = np.array(inputs.read(X, type(self).__name__))
        if len(x) == 0:
            raise InputError("X has no rows: a fit needs at least one observation")
        return {"x": x, "input_labels": inputs.labels, "date_origins": inputs.origins}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def _require_fitted(self) -> None:
        if not hasattr(self, "_state"):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")

    def _points(self, X: Any) -> Array:
        self._require_fitted()
        return self._inputs.read(X, type(self).__name__)

    def set_params(self, **params: Any) -> Self:
        """Set options. A kernel's own are reached as ``kernel__nu`` or ``kernel__left__nu``."""
        nested = {key: params.pop(key) for key in list(params) if key.startswith("kernel__")}
        super().set_params(**params)
        for key, value in nested.items():
            self.kernel = _replaced(self.kernel, key.split("__")[1:], value)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {"options": self.get_params(deep=False), "state": vars(self).get("_state")}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        type(self).__init__(self, **saved["options"])
        if saved["state"] is not None:
            self._adopt(saved["state"])


def _replaced(kernel: Any, path: list[str], value: Any) -> Any:
    name, *rest = path
    if not dataclasses.is_dataclass(kernel) or name not in vars(kernel):
        raise InputError(f"the kernel {kernel!r} has no parameter {name!r}")
    new = _replaced(getattr(kernel, name), rest, value) if rest else value
    return dataclasses.replace(kernel, **{name: new})  # type: ignore[type-var]
