"""Judging returns, whichever backtester they come from."""
