"""Forecasts of yields, and their scores."""
