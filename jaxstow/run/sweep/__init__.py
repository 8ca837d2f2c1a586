"""Experiments: instances x settings x seeds."""
