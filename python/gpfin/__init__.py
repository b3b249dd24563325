"""Gaussian processes and Bayesian optimisation for finance."""

import lazy_loader

# The names in __init__.pyi load on first use, so that importing gpfin does not import NumPy,
# pandas or scikit-learn.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.3.0"
