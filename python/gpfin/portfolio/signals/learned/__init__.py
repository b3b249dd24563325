"""A signal learned from features, walking forward."""
