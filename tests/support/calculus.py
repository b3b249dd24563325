import numpy as np


def differences(function, at, step=1e-5):
    """The gradient by central differences."""
    moves = step * np.eye(len(at))
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in moves])
