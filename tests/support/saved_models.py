"""One small model of each kind, on simulated data. Kept files depend on what is here."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import gpfin
from gpfin import kernels as k

FOLDER = Path(__file__).parent.parent / "storage" / "saved"


def inputs(rows, seed):
    days = pd.date_range("2020-01-01", periods=rows, freq="3D", tz="Europe/Paris")
    return pd.DataFrame({"day": days, "size": np.random.default_rng(seed).random(rows)})


def fitted_models():
    x = inputs(14, 0)
    y = np.sin(np.arange(14) / 2) + x["size"] + 0.1 * np.cos(np.arange(14) * 7)
    pair = pd.DataFrame({"up": y, ("down", 2): 1 - 2 * y + x["size"] ** 2})
    length = k.Parameter(9, bounds=(1, 99), prior=k.LogNormal(9, 2))
    every_kernel = (
        k.Matern(1.2, [length, k.Parameter(1, fixed=True)]) * k.Periodic(30, columns=[0])
        + (k.Linear(k.Parameter(1, prior=k.Gamma(2, 3)), columns=[1]) + k.Constant()) ** 2
        + k.SpectralMixture(1, columns=[0])
        + k.Brownian(0.01) * k.SquaredExponential() * k.Exponential() * k.RationalQuadratic()
        + k.White(0.01)
    )
    exact = gpfin.GPRegressor(every_kernel, noise_variance=0.1, mean="linear", optimize=False)
    # Unbounded, this pair's fit has a condition number of 1e10, and builds differ in its answers.
    bounded = k.Matern(length_scale=[9, 1], variance=k.Parameter(1, bounds=(0.1, 100)))
    noise = k.Parameter(0.1, bounds=(0.01, 1))
    days, rough = inputs(130, 2)[["day"]], k.Matern(1.5, 20) + 0.1 * k.Brownian()
    newer = k.Convolved(k.PeriodicMatern(period=30, columns=[0]), 3) + k.Matern(
        metric=[[1, 2], [2, 9]]
    )
    series = gpfin.GPRegressor(rough, noise_variance=0.1, mean="constant", optimize=False)
    held = k.Matern(length_scale=k.Parameter(9, fixed=True))
    smooth = k.Matern(length_scale=[9, 2])
    near = gpfin.GPRegressor(
        smooth, noise_variance=0.1, optimize=False, solver="neighbors", n_neighbors=5
    )
    sloped = gpfin.GPRegressor(smooth, noise_variance=0.1, optimize=False)
    slopes = np.column_stack([np.full(14, np.nan), np.linspace(-0.1, 0.1, 14)])
    fanning = np.sin(np.arange(130) / 9) + np.cos(np.arange(130) ** 2) * np.linspace(0.02, 1, 130)
    return {
        "neighbors": near.fit(x, y),
        "slopes": sloped.fit(x, y, gradients=slopes),
        "varying_noise": gpfin.GPRegressor(held, varying_noise=True).fit(days, fanning),
        "series": series.fit(days, np.sin(np.arange(130) / 5)),
        "newer_kernels": gpfin.GPRegressor(newer, noise_variance=0.1, optimize=False).fit(x, y),
        "coregional": gpfin.CoregionalRegressor(held, 1).fit(x, pair.mask(np.eye(14, 2) > 0)),
        "exact": exact.fit(x, y, np.linspace(0, 0.1, 14)),
        "student_t": gpfin.StudentTRegressor(bounded, noise_variance=noise).fit(x, pair),
        "sparse": gpfin.SparseGPRegressor(inducing_points=x[::3]).fit(x, y),
        "committee": gpfin.CommitteeRegressor(n_experts=2).fit(x, pair),
        "hamiltonian": gpfin.HMCRegressor(noise="student-t", n_chains=1, n_draws=10).fit(x, y),
        "classifier": gpfin.GPClassifier(inference="ep").fit(x, pd.cut(y, 3, labels=list("abc"))),
    }


def optimizer_allows(rate, days, kind):
    return rate * days < 20


def optimizer_midway():
    space = {
        "rate": gpfin.Real(0.01, 1, log=True),
        "days": gpfin.Integer(5, 50, step=5),
        "kind": gpfin.Categorical(["a", None, (1, 2.5)]),
    }
    optimizer = gpfin.Optimizer(
        space, direction="maximize", xi=0.1, kernel=k.Matern(1.5), allowed=optimizer_allows
    )
    for at, kind in enumerate(["a", None, (1, 2.5)] * 3, 1):
        params = {"rate": at / 30, "days": 5 * at, "kind": kind}
        value = np.nan if at == 4 else at % 5 + at / 10
        optimizer.tell(params, value, constraints={"risk": at - 7.5})
    optimizer.ask_batch(2)
    return optimizer


def two_objectives_midway():
    space = dict.fromkeys("ab", gpfin.Real(0, 1)) | {
        "kind": gpfin.Categorical(["x", "y"]),
        "days": gpfin.Integer(2, 9, when={"kind": "y"}),
    }
    optimizer = gpfin.Optimizer(space, linear=[({"a": 1, "b": 1}, 1, 1)], n_objectives=2)
    for at in range(12):
        params = {"a": at / 16, "b": 1 - at / 16, "kind": "xy"[at % 2], "days": 2 + at % 7}
        optimizer.tell(params, (at % 5, at * 7 % 11))
    optimizer.ask()
    return optimizer


def study(checkpoint, objective):
    """On prices that are the same to the last bit on any machine."""
    dates = pd.date_range("2020-01-03", periods=70, freq="7D")
    prices = pd.DataFrame(100 + np.arange(70)[:, None] ** [2, 3] % [17, 23], dates, ["a", "b"])
    strategy = gpfin.TrendStrategy(trend_months=2, risk_months=3, max_vol=None, bounds=(-0.1, 0.1))
    space = {"ridge": gpfin.Real(0.1, 1, log=True), "trend_months": gpfin.Integer(1, 3)}
    options = {"lookback_months": 3, "n_evals": 4, "start": "2021-02", "objective": objective}
    return gpfin.walk_forward(prices, strategy, space=space, checkpoint=checkpoint, **options)


def total_return(returns):
    return returns.sum()


def answers(model):
    points = inputs(3, 1)[["size", "day"][-model.n_features_in_ :]]
    if isinstance(model, gpfin.GPClassifier):
        return model.predict_proba(points).tolist()
    noise = {"include_noise": True, "observation_variance": 0}
    return np.array(model.predict(points, return_std=True, **noise)).tolist()


def pipeline():
    x = np.linspace(0, 50, 12)[:, None]
    model = gpfin.GPRegressor(k.Matern(2.5, 0.7), noise_variance=0.01, optimize=False)
    return make_pipeline(StandardScaler(), model).fit(x, np.sin(x[:, 0] / 9))


def curves():
    """Each kind of curve, with what it answers."""
    yields, sheet = gpfin.sample_yields()[-30:], gpfin.sample_bonds()[::6]
    ways = [{}, {"history": yields}, {"quote_error": 0.02}, {"method": "svensson"}]
    fitted = [gpfin.fit_curve(yields.iloc[-1], **way) for way in ways]
    terms = {"settlement": "2024-02-15", "convention": "us"}
    fitted += [gpfin.fit_bonds(sheet, **terms, method=way) for way in ("gp", "nelson-siegel")]
    return [(curve, curve_answers(curve)) for curve in fitted]


def every_curve():
    """By name, what makes each kind of curve that `save` takes."""
    yields, bonds = gpfin.sample_yields(), gpfin.sample_bonds()
    today, dating = yields.iloc[-1].rename(None), {"settlement": "2024-02-15", "convention": "us"}
    quoted = {"quoted": "par", "units": "percent", "compounding": "semiannual"}
    return {
        "gp": lambda: gpfin.fit_curve(today),
        "paper": lambda: gpfin.fit_curve(today, method="gp-paper"),
        "kernel": lambda: gpfin.fit_curve(today, kernel=gpfin.kernels.Matern(2.5)),
        "svensson": lambda: gpfin.fit_curve(today, method="svensson"),
        "history": lambda: gpfin.fit_curve(yields.iloc[-1].drop("20Y"), history=yields),
        "days": lambda: gpfin.fit_curves(yields[-9:], method="nelson-siegel", decay=2),
        "par": lambda: gpfin.fit_curve(today).term_structure(**quoted, **dating),
        "bonds": lambda: gpfin.fit_bonds(bonds, **dating),
        "humps": lambda: gpfin.fit_bonds(bonds, **dating, method="nelson-siegel"),
        "shifted": lambda: gpfin.fit_bonds(bonds, **dating).shifted({2: 5, 9: -5}).shifted(1),
    }


def curve_answers(curve):
    if isinstance(curve, gpfin.Curves):
        return np.hstack([curve.mean, curve.std, curve.parameters])
    years = [0.1, 4, 15, 40]
    if isinstance(curve, gpfin.BondCurve):
        return np.array(curve.zero_rates(years, return_std=True))
    if isinstance(curve, gpfin.DiscountCurve):
        return curve.zero_rates(years)
    return np.array([curve(years), curve.std(years)])
