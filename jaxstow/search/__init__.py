"""The genetic algorithm, as pure functions."""
