"""Controllers that decide for many sites in one call."""
