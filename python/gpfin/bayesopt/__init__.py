"""Bayesian optimisation of costly functions."""
