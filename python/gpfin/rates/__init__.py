"""Yield curves and their forecasts."""
