"""What the kernels that read input columns have in common."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gpfin._checks import integer
from gpfin.errors import InputError, InputTypeError
from gpfin.kernels._base import Kernel


@dataclass(frozen=True, repr=False)
class Leaf(Kernel):
    columns: Sequence[int] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.columns is None:
            return
        if np.ndim(self.columns) != 1:
            raise InputTypeError(f"columns must be a list of positions, not {self.columns!r}")
        columns = tuple(integer("each of columns", at, at_least=0) for at in self.columns)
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

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda item: item.name == "columns")
        values = ((item.name, getattr(self, item.name)) for item in fields)
        arguments = ", ".join(
            f"{name}={list(value) if isinstance(value, tuple) else value!r}"
            for name, value in values
            if value is not None
        )
        return f"{type(self).__name__}({arguments})"
