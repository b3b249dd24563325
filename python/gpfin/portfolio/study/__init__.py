"""Choosing a strategy's parameters from the past: the search, the blend and checkpoints."""
