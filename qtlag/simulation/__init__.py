"""Seeded simulators with a known truth. All that they make is marked as simulated."""
