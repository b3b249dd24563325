"""Choosing a strategy's parameters from the past, and judging the outcome."""
