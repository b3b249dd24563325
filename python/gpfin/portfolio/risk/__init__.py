"""Covariances: a user's own, and whether the prices can support the built-in one."""
