"""Does tuning help one of skfolio's optimisers? It needs the samples extra."""

import argparse

from skfolio.optimization import MeanRisk

import gpfin


def least_variance(past, days, l2_coef):
    """The long-only portfolio of least variance, pulled toward equal weights by ``l2_coef``."""
    returns = past.iloc[-days - 1 :].pct_change().iloc[1:]
    return MeanRisk(l2_coef=l2_coef).fit(returns).weights_


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", default="2015")
    parser.add_argument("--n-evals", type=int, default=10)
    arguments = parser.parse_args()
    study = gpfin.walk_forward(
        gpfin.sample_prices(),
        gpfin.Strategy(least_variance, params={"days": 250, "l2_coef": 1e-5}),
        # With few choices, the answers for one date are used again by the next date's trials.
        space={
            "days": gpfin.Integer(50, 250, step=50),
            "l2_coef": gpfin.Categorical([0.0, 1e-5, 1e-4, 1e-3]),
        },
        objective="sharpe",
        n_evals=arguments.n_evals,
        rebalance="quarterly",
        start=arguments.start,
        cost_bps=5,
    )
    print(study.summary())
