"""Curves through one day's yields."""
