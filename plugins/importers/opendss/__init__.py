"""Balanced networks from OpenDSS scripts."""
