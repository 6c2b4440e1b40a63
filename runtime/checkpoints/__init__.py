"""Copies of a running simulation: forks in memory, pickles, and saved states."""
