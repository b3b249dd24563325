"""Calling a user's function, so that it can neither see the future nor spoil the data."""
