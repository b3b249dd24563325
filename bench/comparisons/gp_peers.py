"""One Gaussian process in each library: Matern 5/2 with a length scale for each input, and noise.

Each builder returns two calls. One gives the log likelihood and its gradient in the logs of the
variance, the length scales and the noise. The other gives the mean and deviation at some points.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import gpfin

VARIANCE, NOISE = 1.3, 0.05
LENGTHS = np.linspace(0.5, 1.5, 6)
THETA = np.log([VARIANCE, *LENGTHS, NOISE])


class Calls(NamedTuple):
    likelihood: Callable[[], tuple[float, np.ndarray]]
    predict: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def with_gpfin(x: np.ndarray, y: np.ndarray) -> Calls:
    kernel = gpfin.kernels.Matern(length_scale=LENGTHS, variance=VARIANCE)
    gp = gpfin.GPRegressor(kernel, noise_variance=NOISE, optimize=False, normalize=False).fit(x, y)
    return Calls(
        lambda: gp.log_marginal_likelihood(THETA, eval_gradient=True),
        lambda points: gp.predict(points, return_std=True),
    )


def with_sklearn(x: np.ndarray, y: np.ndarray) -> Calls:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    signal = VARIANCE * kernels.Matern(LENGTHS, nu=2.5)
    whole = GaussianProcessRegressor(signal + kernels.WhiteKernel(NOISE), alpha=0, optimizer=None)
    latent = GaussianProcessRegressor(signal, alpha=NOISE, optimizer=None).fit(x, y)
    whole.fit(x, y)
    return Calls(
        lambda: whole.log_marginal_likelihood(THETA, eval_gradient=True, clone_kernel=False),
        lambda points: latent.predict(points, return_std=True),
    )


def with_gpy(x: np.ndarray, y: np.ndarray) -> Calls:
    import GPy

    kernel = GPy.kern.Matern52(x.shape[1], VARIANCE, LENGTHS, ARD=True)
    model = GPy.models.GPRegression(x, y[:, None], kernel, noise_var=NOISE)
    values = np.exp(THETA)

    def likelihood() -> tuple[float, np.ndarray]:
        model[:] = values
        return model.log_likelihood(), model.gradient * values

    def predict(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, variance = model.predict_noiseless(
            points.copy()
        )  # It caches by the array's identity.
        return mean[:, 0], np.sqrt(variance[:, 0])

    return Calls(likelihood, predict)


def with_george(x: np.ndarray, y: np.ndarray) -> Calls:
    import george

    width = x.shape[1]
    kernel = VARIANCE * george.kernels.Matern52Kernel(LENGTHS**2, ndim=width)
    gp = george.GP(kernel, white_noise=np.log(NOISE), fit_white_noise=True)
    gp.compute(x)
    parameters = (
        gp.get_parameter_vector()
    )  # The noise, the variance, then the squared length scales.

    def likelihood() -> tuple[float, np.ndarray]:
        gp.set_parameter_vector(parameters)
        value, gradient = gp.log_likelihood(y), gp.grad_log_likelihood(y)
        return value, np.array([gradient[1], *(2 * gradient[2:]), gradient[0]])

    def predict(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, variance = gp.predict(y, points, return_var=True)
        return mean, np.sqrt(variance)

    return Calls(likelihood, predict)


def with_gpytorch(x: np.ndarray, y: np.ndarray) -> Calls:
    """By Cholesky factors at every size. Its iterative solvers give other answers."""
    import gpytorch
    import torch
    from gpytorch import kernels, settings

    class Model(gpytorch.models.ExactGP):
        def forward(self, points: torch.Tensor) -> gpytorch.distributions.MultivariateNormal:
            mean = torch.zeros(len(points), dtype=torch.double)
            return gpytorch.distributions.MultivariateNormal(mean, self.kernel(points))

    def build() -> Model:
        logs = gpytorch.constraints.Positive(torch.exp, torch.log)
        noise = gpytorch.likelihoods.GaussianLikelihood(noise_constraint=logs)
        model = Model(torch.tensor(x), torch.tensor(y), noise)
        matern = kernels.MaternKernel(2.5, ard_num_dims=x.shape[1], lengthscale_constraint=logs)
        model.kernel = kernels.ScaleKernel(matern, outputscale_constraint=logs)
        model.double()
        values = torch.tensor(np.exp(THETA))
        model.kernel.outputscale, matern.lengthscale, noise.noise = values.split([1, x.shape[1], 1])
        return model

    training, fitted = build(), build().eval()
    evidence = gpytorch.mlls.ExactMarginalLogLikelihood(training.likelihood, training)
    parameters = [*training.kernel.parameters(), *training.likelihood.parameters()]

    def likelihood() -> tuple[float, np.ndarray]:
        with settings.max_cholesky_size(len(x)), settings.debug(False):
            value = len(x) * evidence(training(*training.train_inputs), training.train_targets)
            gradient = torch.autograd.grad(value, parameters)
        return value.item(), np.concatenate([part.numpy().ravel() for part in gradient])

    def predict(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with torch.no_grad(), settings.max_cholesky_size(len(x)), settings.fast_pred_var():
            belief = fitted(torch.tensor(points))
            return belief.mean.numpy(), belief.stddev.numpy()

    return Calls(likelihood, predict)


PEERS = {
    "scikit-learn": with_sklearn,
    "GPy": with_gpy,
    "george": with_george,
    "GPyTorch": with_gpytorch,
}


def observations(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return simulated inputs and targets."""
    generator = np.random.default_rng(count)
    x = generator.uniform(size=(count, len(LENGTHS)))
    return x, np.sin(3 * x).sum(axis=1) + 0.2 * generator.normal(size=count)
