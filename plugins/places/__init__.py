"""Distances between places, for every model that needs them."""

from firmgrid.plugins.places.distances import Distances
from firmgrid.plugins.places.records import PLACE_RECORDS, DistanceOptions, Place

__all__ = ["PLACE_RECORDS", "DistanceOptions", "Distances", "Place"]
