"""What decides the target weights: the interface, and each kind of strategy."""
