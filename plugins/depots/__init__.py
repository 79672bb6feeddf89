"""Depots of repair material: where they stand, and how their stock reaches the sites that need it."""
