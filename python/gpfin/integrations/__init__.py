"""The search inside other libraries: a sampler for Optuna, and an estimator for scikit-learn."""
