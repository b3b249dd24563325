"""Expected returns from a user's function."""
