"""The search for hyperparameters: where it starts, how far it may go, and how it proceeds."""
