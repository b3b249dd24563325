"""Random problems with any combination of limits, beside Clarabel. All are simulated."""

import argparse
from collections import Counter

from comparisons.common import print_table
from support import allocations


def run(arguments: argparse.Namespace) -> None:
    outcomes, worst = Counter[tuple[str, str, str]](), {"gap": 0.0, "breach": 0.0}
    for seed in range(1000):
        mu, cov, options = allocations.random_problem(seed)
        peer_status, least = allocations.peer_outcome(mu, cov, options)
        factor, dense = (allocations.outcome(mu, form, options) for form in (cov, cov.dense()))
        outcomes[peer_status, factor[0], dense[0]] += 1
        for status, weights in (factor, dense):
            if status == "optimal":
                loss, breach = allocations.objective_and_breach(mu, cov, options, weights)
                worst["breach"] = max(worst["breach"], breach)
                if peer_status == "optimal":
                    worst["gap"] = max(worst["gap"], abs(loss - least))
    rows = ([*statuses, count] for statuses, count in outcomes.most_common())
    print_table(["Clarabel", "factor covariance", "dense covariance", "problems"], rows)
    print(
        f"\nLargest gap in the objective {worst['gap']:.0e}; largest breach {worst['breach']:.0e}"
    )
