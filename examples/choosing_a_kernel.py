"""Choose among kernels for a SIMULATED monthly series with a trend and a season."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from gpfin import GPRegressor, kernels

dates = pd.date_range("2012-01-01", periods=120, freq="MS")
months = np.arange(120)
noise = np.random.default_rng(0).normal(0, 0.2, 120)
y = pd.Series(0.03 * months + np.sin(2 * np.pi * months / 12) ** 3 + noise, dates)

# Dates count in days, so a year is a period that can be fixed.
season = kernels.Periodic(period=kernels.Parameter(365.25, fixed=True))
candidates = {
    "smooth": kernels.SquaredExponential(),
    "rough": kernels.Matern(nu=0.5),
    "season": season,
    "trend + season": kernels.Matern() + season,
}

rows = {}
for name, kernel in candidates.items():
    gp = GPRegressor(kernel).fit(dates[:96], y.iloc[:96])
    rows[name] = {
        "log likelihood": gp.log_marginal_likelihood(),
        "leave-one-out log score": norm.logpdf(y.iloc[:96], *gp.leave_one_out()).mean(),
        "RMSE over the next two years": np.sqrt(((gp.predict(dates[96:]) - y) ** 2).mean()),
    }
table = pd.DataFrame(rows).T
print(f"SIMULATED data\n{table.round(2).to_string()}")
print(f"Best by leave-one-out: {table['leave-one-out log score'].idxmax()}")
