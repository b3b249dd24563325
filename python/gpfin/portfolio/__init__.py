"""Allocation, backtests and walk-forward studies."""
