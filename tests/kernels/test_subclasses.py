import numpy as np
import pytest
from sklearn.gaussian_process import kernels as sk

import gpfin
from gpfin import GPRegressor, InputError, kernels

X = np.linspace(0, 3, 12)[:, None]
Y = np.sin(2 * X[:, 0]) + 0.1 * np.cos(40 * X[:, 0])


def doubling(base):
    return type("Mine", (base,), {"__call__": lambda self, *at: 2 * base.__call__(self, *at)})


def with_diagonal(base):
    return type("Mine", (base,), {"diag": lambda self, X: np.full(len(X), 2.0)})


@pytest.mark.parametrize(
    "kernel",
    [
        doubling(kernels.Matern)(),
        with_diagonal(kernels.Matern)(),
        type("Mine", (doubling(kernels.Linear),), {})(),
        kernels.Linear() + 2 * kernels.Convolved(doubling(kernels.Matern)() ** 2),
        doubling(kernels.Sum)(kernels.Linear(), kernels.Matern()) + 1,
        doubling(sk.RBF)(),
        sk.WhiteKernel() + with_diagonal(sk.Matern)(),
    ],
)
def test_an_override_that_would_be_ignored_is_refused(kernel):
    uses = [
        lambda: GPRegressor(kernel).fit(X, Y),
        lambda: GPRegressor(kernel).sample(X),
        lambda: gpfin.GPClassifier(kernel).fit(X, Y > 0),
        lambda: gpfin.Optimizer({"a": gpfin.Real(0, 1)}, kernel=kernel),
    ]
    for use in uses:
        with pytest.raises(InputError, match=r"Mine has its own .*Custom"):
            use()


def test_an_override_may_be_called_alone_or_through_custom_but_not_in_a_sum():
    doubled = doubling(kernels.Matern)()
    assert np.allclose(kernels.Custom(doubled)(X), 2 * kernels.Matern()(X))
    with pytest.raises(InputError, match="Custom"):
        (doubled + 1)(X)


def test_a_kernel_from_scratch_is_pointed_to_custom():
    with pytest.raises(TypeError, match="Custom"):
        doubling(kernels.Kernel)()
    with pytest.raises(TypeError, match="Custom"):
        GPRegressor(lambda A, B: A @ B.T).fit(X, Y)


@pytest.mark.parametrize("base", [kernels.Matern, sk.Matern, sk.RBF])
def test_a_subclass_that_leaves_the_formula_alone_works(base):
    subclass = type("Mine", (base,), {"label": lambda self: "mine"})
    fits = [GPRegressor(kind() + kind()).fit(X, Y).theta_ for kind in (subclass, base)]
    assert np.array_equal(*fits)
