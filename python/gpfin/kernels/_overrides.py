"""The refusal of a subclass whose own formula the core would never call."""

from gpfin.errors import InputError

USE_CUSTOM = "give its formula to gpfin.kernels.Custom, as Custom(function, params={...})"
_EVALUATING = ("__call__", "diag")


def overridden(kind: type, original: type) -> list[str]:
    """Return the methods of evaluation in which a subclass differs from ``original``."""
    return [
        name
        for name in _EVALUATING
        if callable(method := getattr(kind, name, None))
        and method is not getattr(original, name, None)
    ]


def refuse_overrides(kind: type, original: type) -> None:
    if names := overridden(kind, original):
        raise InputError(
            f"the kernel {kind.__name__} has its own {' and '.join(names)}, which models, sums and "
            f"products would not call; {USE_CUSTOM}"
        )
