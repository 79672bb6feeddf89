"""Zones from GeoJSON polygons."""
