"""How far a fleet can move its load, found by trying it in forks of one run."""
