"""Gaussian-process classification."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.exceptions import DataConversionWarning

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, choice, require_no_overflow, seed_of
from gpfin._base.memory import require_memory
from gpfin._base.public import public
from gpfin.errors import GpfinWarning, InputError
from gpfin.gp.fitting.hyperparameters import (
    HyperparameterSpace,
    checked_restarts,
    optimum_of,
    spread,
    with_fixed_values,
)
from gpfin.gp.fitting.problem import kernel_or_default
from gpfin.gp.fitting.starts import informed_starts
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.models.estimator import Estimator
from gpfin.gp.state import ClassifierState, FittedHyperparameters
from gpfin.gp.tables import InputFormat, labelled, row_labels
from gpfin.gp.targets import in_row_order, paired_by_label
from gpfin.kernels import Kernel, LogNormal
from gpfin.kernels._scales import Scales

_INFERENCE = {"laplace": core.Laplace, "ep": core.ExpectationPropagation}
# Labels say little, so the default kernel's many length scales need holding back; and separable
# classes would drive its variance up without end.
_DEFAULT_PRIORS = {"variance": LogNormal(4, 1.5), "length": LogNormal(1, 1)}
# With over twice this many rows, the starts are compared on this many and the best is refined.
_FIRST_ROWS = 300
_TOLERANCE, _KNEE = 1e-4, 0.02
# A warning comes if the training rows are classified right so much more often than is expected.
_MOST_UNDERCONFIDENCE, _FEWEST_TO_JUDGE = 0.2, 100


@public("gpfin")
class GPClassifier(ClassifierMixin, Estimator):  # type: ignore[misc]
    """Classification by a latent Gaussian process, whose uncertainty the probabilities allow for.

    More than two classes are fitted one against the rest, and their probabilities normalised.

    Parameters
    ----------
    kernel : Kernel, optional
        By default Matern 5/2 with a length scale for each input, under log-normal priors that
        follow the data's scale.
    inference : {"laplace", "ep"}
        Laplace's method with the logistic link, or expectation propagation with the probit link,
        which is slower and nearer the exact posterior.
    optimize, n_restarts, random_state
        As for `GPRegressor`.

    Attributes
    ----------
    classes_ : ndarray
    kernel_ : Kernel, or for more than two classes a list with one for each
    theta_ : ndarray of shape (parameters,), or (classes, parameters)
    theta_names_ : list of str
    at_bounds_ : dict
        For each of those that a fit, for any class, left on a bound, "lower" or "upper".
    """

    _MODEL_SPECIFIC = ClassifierState
    _state: ClassifierState

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        inference: str = "laplace",
        optimize: bool = True,
        n_restarts: int = 0,
        random_state: RandomState = 0,
    ) -> None:
        self.kernel = kernel
        self.inference = inference
        self.optimize = optimize
        self.n_restarts = n_restarts
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to inputs X of shape (n, d) and labels y of shape (n,), of any type."""
        inference = choice("inference", self.inference, _INFERENCE)
        restarts, seed = checked_restarts(self.n_restarts), seed_of(self.random_state)
        inputs, x = InputFormat.for_training(X, type(self).__name__)
        classes, codes = _encoded(y, X, x)
        require_memory(f"a classifier of {len(x):,} rows", len(x), 2 + len(classes), "fit a sample")
        kernel, default = kernel_or_default(self.kernel, x.shape[1]), self.kernel is None
        compiled, approximate = kernel._compile(x.shape[1]), _INFERENCE[inference]

        learned, at_bounds = [], dict[str, str]()
        for signs in _signs(codes, len(classes)):
            scales = Scales.of(x, signs, spread("X", x), 1.0)
            priors = _DEFAULT_PRIORS if default else None
            space = HyperparameterSpace.of(kernel, scales, with_noise=False, priors=priors)
            theta = space.centre if default else space.initial
            evidence = approximate(compiled, x, signs)
            if self.optimize:
                informed = informed_starts(kernel, scales, space)
                starts, first = space.all_starts(theta, restarts, seed, informed), None
                if len(x) > 2 * _FIRST_ROWS:
                    rows = np.random.default_rng(seed).permutation(len(x))[:_FIRST_ROWS]
                    part = approximate(compiled, x[rows], signs[rows])
                    held = space.prior(_KNEE, on_sample=True)
                    first = core.fit_hyperparameters(part, starts, held, _TOLERANCE)
                    starts = first.theta[None]
                curvature = None if first is None else first.curvature
                fit = core.fit_hyperparameters(
                    evidence, starts, space.prior(_KNEE), _TOLERANCE, curvature=curvature
                )
                theta = optimum_of(fit)
                at_bounds |= space.at_bounds(theta)
            value = evidence(theta)[0]
            learned.append((theta, evidence.site_targets(), evidence.site_variances(), value))

        thetas, *sites = map(np.array, zip(*learned, strict=True))
        parameters = FittedHyperparameters(kernel, thetas, space.names, space.free, at_bounds)
        self._set_state(ClassifierState(inputs, parameters, x, classes, codes, inference, *sites))
        if self.optimize and inference == "laplace" and len(x) >= _FEWEST_TO_JUDGE:
            self._warn_if_underconfident()
        return self

    def _derive_attributes(self) -> None:
        state, parameters, width = self._state, self._state.parameters, self.n_features_in_
        self.classes_, self._compiled = state.classes, parameters.kernel._compile(width)
        kernels = [parameters.kernel_at(theta, width) for theta in parameters.theta]
        thetas = parameters.theta[:, parameters.free]
        self.kernel_: Any
        self.theta_: Array
        self.kernel_, self.theta_ = (
            (kernels[0], thetas[0]) if len(kernels) == 1 else (kernels, thetas)
        )
        # The approximate posterior is that of a regression on the sites.
        self._posteriors = [
            core.Posterior(
                core.Model(self._compiled, state.x, targets, serial=False, known_noise=variances),
                LogParameters(theta, -np.inf).vector(),
            )
            for theta, targets, variances in zip(
                parameters.theta, state.site_targets, state.site_variances, strict=True
            )
        ]

    def _warn_if_underconfident(self) -> None:
        """Where classes separate, the mode that Laplace's method takes lies far below the mean."""
        rows = np.linspace(0, len(self._state.x) - 1, _FEWEST_TO_JUDGE * 3).astype(int)
        probabilities = self._probabilities(self._state.x[rows])
        right = np.mean(probabilities.argmax(axis=1) == self._state.codes[rows])
        expected = probabilities.max(axis=1).mean()
        if right > 0.9 and right - expected > _MOST_UNDERCONFIDENCE:
            warnings.warn(
                f"the classes separate well, which makes Laplace's method timid: {right:.0%} of "
                f"the rows are classified right, but with a mean probability of {expected:.0%}; "
                'inference="ep" gives truer probabilities',
                GpfinWarning,
                stacklevel=3,
            )

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the share that is classified right. Labelled rows are paired as in `fit`."""
        x = self._points(X)
        return float(
            super().score(
                X,
                paired_by_label("y", y, X, x),
                paired_by_label("sample_weight", sample_weight, X, x),
            )
        )

    def predict(self, X: ArrayLike) -> Any:
        """Return the most probable class of each row."""
        best = self._probabilities(self._points(X)).argmax(axis=1)
        return labelled(self.classes_[best], row_labels(X))

    def predict_proba(self, X: ArrayLike) -> Any:
        """Return each class's probability, averaged over the latent value: (m, classes).

        It is an array even for labelled X, since scikit-learn's scorers index it by position.
        """
        return self._probabilities(self._points(X))

    def latent_mean_and_variance(self, X: ArrayLike) -> tuple[Any, Any]:
        """Return the latent function's moments: (m,) for two classes, else (m, classes)."""
        rows, moments = row_labels(X), self._latent(self._points(X))
        mean, variance = (moment[:, 0] if moment.shape[1] == 1 else moment for moment in moments)
        return labelled(mean, rows, self.classes_), labelled(variance, rows, self.classes_)

    def log_marginal_likelihood(
        self, theta: ArrayLike | None = None, *, eval_gradient: bool = False
    ) -> Any:
        """Return the approximate log evidence at ``theta``, which has the shape of ``theta_``.

        For more than two classes it is the sum over them.
        """
        self._require_fitted()
        state = self._state
        if theta is None and not eval_gradient:
            return float(state.log_likelihoods.sum())
        if theta is not None and np.shape(theta) != self.theta_.shape:
            raise InputError(f"theta must have the shape of theta_, {self.theta_.shape}")
        thetas = np.atleast_2d(self.theta_ if theta is None else theta)
        by_class = [
            _INFERENCE[state.inference](self._compiled, state.x, signs)(
                with_fixed_values(fitted, state.parameters.free, self.theta_names_, free_theta)
            )
            for signs, fitted, free_theta in zip(
                _signs(state.codes, len(self.classes_)), state.parameters.theta, thetas, strict=True
            )
        ]
        value = sum(likelihood for likelihood, _ in by_class)
        gradients = np.array([gradient[state.parameters.free] for _, gradient in by_class])
        return (value, gradients.reshape(self.theta_.shape)) if eval_gradient else value

    def _latent(self, points: Array) -> tuple[Array, Array]:
        means, variances = zip(
            *(posterior.predict(points, True) for posterior in self._posteriors), strict=True
        )
        require_no_overflow(*means, *variances)
        return np.hstack(means), np.column_stack(variances)

    def _probabilities(self, points: Array) -> Array:
        means, variances = self._latent(points)
        if means.shape[1] == 1:
            means, variances = means * [-1, 1], np.repeat(variances, 2, axis=1)
        flat = core.class_probabilities(
            means.ravel(), variances.ravel(), self._state.inference == "ep"
        )
        probabilities = flat.reshape(means.shape).clip(min=1e-300)
        return np.asarray(probabilities / probabilities.sum(axis=1, keepdims=True))


def _signs(codes: Any, classes: int) -> list[Array]:
    return [np.where(codes == positive, 1.0, -1.0) for positive in range(classes == 2, classes)]


def _encoded(y: Any, X: Any, x: Array) -> tuple[Any, Any]:
    """Return the classes, in order if they have one, and each row's position among them."""
    labels = np.asarray(y)
    if isinstance(y, list | tuple) and len(set(map(type, y))) > 1:
        labels = np.array(y, dtype=object) if labels.dtype.kind == "U" else labels
    labels = in_row_order("y", y, labels, X, x)
    if labels.ndim == 2 and labels.shape[1] == 1:
        message = "A column-vector y was passed when a 1d array was expected; it is read as one"
        warnings.warn(message, DataConversionWarning, stacklevel=3)
        labels = labels[:, 0]
    if labels.ndim != 1:
        raise InputError(f"y should be a 1d array of labels, not of the shape {labels.shape}")
    if (missing := pd.isna(labels)).any():
        raise InputError(f"y is NaN at row {missing.argmax()}")
    if labels.dtype.kind == "f" and np.isinf(labels).any():
        raise InputError(f"y is infinite at row {np.isinf(labels).argmax()}")
    if labels.dtype.kind == "c" or (labels.dtype.kind == "f" and (labels % 1).any()):
        raise InputError(
            "Unknown label type: y is continuous. Use a regressor, or name the classes"
        )
    try:
        classes, codes = np.unique(labels, return_inverse=True)
    except TypeError:
        codes, classes = pd.factorize(labels)
    if len(classes) < 2:
        raise InputError(f"y has only one class, {classes[0]}; a classifier needs two or more")
    return classes, codes
