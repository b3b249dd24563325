"""The errors and warnings that gpfin raises."""


class GpfinError(Exception):
    """The base of every error that gpfin raises."""


class InputError(GpfinError, ValueError):
    """The data or an option cannot be used. The message names the cause."""


class InputTypeError(InputError, TypeError):
    """The data or an option is of the wrong type."""


class LookAheadError(InputError):
    """What a whole-history function gives for some date depends on later values."""


class UnboundedError(InputError):
    """An allocation has no optimum, because some position gains without risk."""


class InfeasibleError(InputError):
    """No weights meet an allocation's constraints."""


class NumericalError(GpfinError, ArithmeticError):
    """The input is valid, but double precision cannot reach its answer."""


class SearchError(GpfinError):
    """A search has nothing to give: no evaluation succeeded, or no untried point is left."""


class GpfinWarning(UserWarning):
    """The result stands, with a caveat that the message gives."""
