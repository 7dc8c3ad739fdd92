"""A simulated town and scanner, seeded, with known truth."""
