"""Critical values of Student's t."""

import math

import numpy as np


def critical_t(dof: int, level: float) -> float:
    """Return the t for which Student's distribution has the share ``level`` between -t and t.

    SciPy has it too, but takes longer to import than a small study takes to run.
    """
    # With t = sqrt(dof) tan(a), the density of the angle is in proportion to cos(a)^(dof - 1).
    # Its integral is a finite series, and is concave, so Newton's method rises to the root.
    powers = np.arange(1 + dof % 2, dof, 2)
    ratios = np.cumprod(np.append(1.0, powers / (powers + 1.0)))
    angle = 0.0
    for _ in range(60):
        terms = ratios * math.cos(angle) ** np.arange(dof % 2, dof + 1, 2)
        inside = math.sin(angle) * terms[:-1].sum() + angle * (dof % 2)
        step = (level * (math.pi / 2) ** (dof % 2) - inside) / (dof * terms[-1] / math.cos(angle))
        angle += step
        if step <= 1e-13 * angle:
            break
    return math.sqrt(dof) * math.tan(angle)
