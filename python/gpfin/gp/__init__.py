"""Gaussian-process models."""

import sys

import gpfin

# Pickles of 0.1.0 look for the models in these modules.
for _name in [
    "classifier",
    "committee",
    "estimator",
    "hamiltonian",
    "regressor",
    "sparse",
    "student_t",
]:
    sys.modules[f"{__name__}.{_name}"] = gpfin
