"""Simulation, statistics and trades. They know the interface, and no strategy."""
