"""What the kernels that are not made of others have in common."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import integer
from gpfin.errors import InputError, InputTypeError
from gpfin.kernels._base import Hyperparameter, Kernel, Role
from gpfin.kernels._parameter import checked_value, moved_to
from gpfin.kernels._scales import Scales


@dataclass(frozen=True, repr=False)
class Leaf(Kernel):
    """Each hyperparameter is a field that holds a number or nested tuples of them.

    A field that is None takes its typical value.
    """

    #: The name under which the core has registered the formula.
    _FORMULA: ClassVar[str]
    #: Those fields in the core's order, each with its role and how deeply it may nest.
    _FIELDS: ClassVar[dict[str, tuple[Role, int]]] = {"variance": ("variance", 0)}

    columns: Sequence[int] | None = field(default=None, kw_only=True)

    @abstractmethod
    def _typical(self, scales: Scales, columns: list[int]) -> dict[str, ArrayLike]:
        """Return for each hyperparameter the value that the data suggests, in its shape."""

    def _settings(self, n_inputs: int) -> dict[str, float]:
        """Return what the formula needs besides its columns and its hyperparameters."""
        return {}

    def _compile(self, n_inputs: int) -> core.Kernel:
        return core.kernel_named(self._FORMULA, self._columns(n_inputs), self._settings(n_inputs))

    def __post_init__(self) -> None:
        for item in dataclasses.fields(self):
            value = getattr(self, item.name)
            if item.name in self._FIELDS and (value is not None or item.default is not None):
                self._set(item.name, checked_field(item.name, value, self._FIELDS[item.name][1]))
        if self.columns is None:
            return
        if np.ndim(self.columns) != 1:
            raise InputTypeError(f"columns must be a list of positions, not {self.columns!r}")
        columns = tuple(integer("each of columns", column, at_least=0) for column in self.columns)
        if not columns or len(set(columns)) < len(columns):
            raise InputError(f"columns must be distinct and at least one, not {list(columns)}")
        self._set("columns", columns)

    def _set(self, name: str, checked: object) -> None:
        object.__setattr__(self, name, checked)

    def _columns(self, n_inputs: int) -> list[int]:
        if self.columns is None:
            return list(range(n_inputs))
        if max(self.columns) >= n_inputs:
            raise InputError(
                f"{type(self).__name__} reads column {max(self.columns)}, but the inputs' columns "
                f"are 0 to {n_inputs - 1}"
            )
        return list(self.columns)

    def _reads(self, column: int, n_inputs: int) -> bool:
        return column in self._columns(n_inputs)

    def _with_sampling_limits(
        self, parameter: Hyperparameter, place: tuple[int, ...], scales: Scales
    ) -> Hyperparameter:
        """Return the parameter with what the spacing of the data says of its range."""
        return parameter

    def _per_input(self, name: str, n_inputs: int) -> bool:
        """Return whether a field has a value for each input that is read, and not one for all."""
        value, count = getattr(self, name), len(self._columns(n_inputs))
        if isinstance(value, tuple) and len(value) != count:
            noun = name.replace("_", " ")
            raise InputError(f"{type(self).__name__} has {len(value)} {noun}s for {count} inputs")
        return isinstance(value, tuple)

    def _hyperparameters(self, scales: Scales) -> list[Hyperparameter]:
        typicals = self._typical(scales, self._columns(len(scales.inputs)))
        parameters = []
        for name, (role, _) in self._FIELDS.items():
            typical, specified = np.asarray(typicals[name]), getattr(self, name)
            values = flat(typical.tolist() if specified is None else specified)
            for (place, usual), value in zip(np.ndenumerate(typical), values, strict=True):
                parameter = Hyperparameter(f"{name}{list(place) or ''}", role, value, float(usual))
                parameters.append(
                    parameter
                    if scales.statistics is None
                    else self._with_sampling_limits(parameter, place, scales)
                )
        return parameters

    def _with_values(self, values: Iterator[float], n_inputs: int) -> Self:
        def filled(old: Any) -> Any:
            if isinstance(old, tuple | list):
                return [filled(part) for part in old]
            return moved_to(old, next(values))

        shapes = self._typical(Scales.standard(n_inputs), self._columns(n_inputs))
        changes = {}
        for name in self._FIELDS:
            specified = getattr(self, name)
            changes[name] = filled(
                np.asarray(shapes[name]).tolist() if specified is None else specified
            )
        return dataclasses.replace(self, **changes)

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda item: item.kw_only is True)
        values = ((item.name, getattr(self, item.name)) for item in fields)
        arguments = ", ".join(
            f"{name}={listed(value)!r}" for name, value in values if value is not None
        )
        return f"{type(self).__name__}({arguments})"


def checked_field(name: str, value: Any, depth: int) -> Any:
    if isinstance(value, np.ndarray) or hasattr(value, "iloc"):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return checked_value(name, value, above=0)
    if depth == 0 or len(value) == 0:
        raise InputError(
            f"{name} must be a number{', or a list of some' if depth else ''}, not {value!r}"
        )
    return tuple(checked_field(name, part, depth - 1) for part in value)


def flat(value: Any) -> list[float]:
    return (
        [number for part in value for number in flat(part)]
        if isinstance(value, tuple | list)
        else [value]
    )


def listed(value: Any) -> Any:
    return [listed(part) for part in value] if isinstance(value, tuple) else value
