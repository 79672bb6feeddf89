"""Repair districts, and the dispatch of their crews."""
