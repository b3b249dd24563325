"""A run of one operation, such as ``a + b + c``, as a flat list.

A run is a tree of pairs that can be as deep as it is long, which is too deep to recurse through.
In postfix order it is flat: ``[a, b, None, c, None]``, where None joins the last two results.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

Result = TypeVar("Result")


def postfix(pair: Any) -> list[Any]:
    """Return the run of pairs that have the class of this one."""
    backward, waiting = [], [pair]
    while waiting:
        node = waiting.pop()
        if type(node) is type(pair):
            waiting += [node.left, node.right]
        backward.append(None if type(node) is type(pair) else node)
    return backward[::-1]


def folded(
    run: Sequence[Any], operands: Iterable[Result], join: Callable[[Result, Result], Result]
) -> Result:
    """Join ``operands``, which stand for those of the run, in the run's own grouping."""
    results: list[Result] = []
    remaining = iter(operands)
    for entry in run:
        if entry is None:
            right = results.pop()
            results.append(join(results.pop(), right))
        else:
            results.append(next(remaining))
    (whole,) = results
    return whole


def rebuilt(kind: Callable[[Any, Any], Any], run: Sequence[Any]) -> Any:
    """Undo `postfix`."""
    return folded(run, (entry for entry in run if entry is not None), kind)


def halved(operands: Sequence[Result], join: Callable[[Result, Result], Result]) -> Result:
    """Join the operands in order, in the shallowest tree."""
    if (middle := len(operands) // 2) == 0:
        return operands[0]
    return join(halved(operands[:middle], join), halved(operands[middle:], join))
