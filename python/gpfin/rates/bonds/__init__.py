"""Curves from the prices of bonds."""
