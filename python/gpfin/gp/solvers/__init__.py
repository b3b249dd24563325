"""The ways to condition a Gaussian process on its observations, behind one protocol."""
