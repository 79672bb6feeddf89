"""Generators of large, seeded instances."""
