"""Does tuning the two windows of a moving-average rule help?

The command can run the same rule:

    gpfin backtest --sample --strategy examples/moving_average.py:crossing --cost-bps 5 \
        --space fast=5:60 --space slow=40:250 --allowed examples/moving_average.py:apart
"""

import argparse

import gpfin


def crossing(past, fast=50, slow=200):
    """Give an equal share of equity to each asset whose fast average is above its slow one."""
    prices = past.to_numpy()
    rising = prices[-fast:].mean(axis=0) > prices[-slow:].mean(axis=0)
    return rising / len(rising)


def apart(fast, slow):
    return 2 * fast <= slow


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--start", default="2010")
    study = gpfin.walk_forward(
        gpfin.sample_prices(),
        gpfin.Strategy(crossing),
        space={"fast": gpfin.Integer(5, 60, step=5), "slow": gpfin.Integer(40, 250, step=10)},
        allowed=apart,
        objective="sharpe",
        n_evals=20,
        start=parser.parse_args().start,
        cost_bps=5,
    )
    print(study.summary())
