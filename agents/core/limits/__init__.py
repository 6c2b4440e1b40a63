"""Holds a site within its meter's limits and its hybrid inverter's rating, inside the step."""
