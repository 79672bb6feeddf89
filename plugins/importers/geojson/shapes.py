"""The geometry of GeoJSON zones: areas, centres, outlines, and which zones share an edge."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from firmgrid.dsl import Span, mistake

Floats = NDArray[np.float64]

_KM = {"m": 1e-3, "km": 1.0, "ft": 0.3048e-3}
#: WGS 84: the equator's radius in km, and the eccentricity.
_RADIUS, _ECCENTRICITY = 6378.137, 0.0818191908426
#: The default sliver, as a share of a zone's width and in km.
_SLIVER_SHARE, _WIDEST_SLIVER = 0.005, 0.02
#: Near a corner, outlines run within a sliver of each other for a few slivers' length. An edge is longer.
_EDGE_IN_SLIVERS = 10
#: How far an outline, which is only drawn, may stray, as a share of its zone's width.
_DETAIL = 0.01


class Shapes:
    """Polygons on a plane in km. Degrees are only stretched to get there, so straight edges stay straight."""

    def __init__(self, geometries: Sequence[Any], names: Sequence[str], unit: str, file: Span) -> None:
        self.geographic = unit == "degrees"
        shapes = np.array([_shape(g, name, file) for g, name in zip(geometries, names, strict=True)])
        points = shapely.get_coordinates(shapes)
        self._meridian = points[0, 0]
        self._scale = np.full(2, _KM.get(unit, math.radians(_RADIUS)))
        if self.geographic:
            if (np.abs(points) > (360, 90)).any():
                hint = "GeoJSON gives longitude first; for a projected file, add `coordinates: m` (or km, ft)"
                raise mistake("projection", "these coordinates are not longitudes and latitudes", file, hint)
            self._scale[0] *= math.cos(math.radians(points[:, 1].mean()))
        shapes = shapely.transform(shapes, self._to_plane)
        broken = np.flatnonzero(~shapely.is_valid(shapes))
        shapes[broken] = [_areas_of(shapely.make_valid(shape)) for shape in shapes[broken]]
        self._shapes, self._widths = shapes, np.sqrt(shapely.area(shapes))
        if not self._widths.all():
            raise mistake(
                "bad-geometry", f"the polygon of {names[int(self._widths.argmin())]} has no area", file
            )
        self.repaired = [names[i] for i in broken.tolist()]

    def _to_plane(self, points: Floats) -> Floats:
        if self.geographic:  # Keep a map that straddles the 180th meridian in one piece.
            points = points - (360, 0) * np.round((points[:, :1] - self._meridian) / 360)
        return np.asarray(points * self._scale)

    def _positions(self, shapes: Any) -> Floats:
        """The points of shapes in km, or in degrees."""
        points: Floats = shapely.get_coordinates(shapes)
        if self.geographic:
            points = points / self._scale
            points[:, 0] = (points[:, 0] + 180) % 360 - 180
        return points

    def areas(self) -> list[float]:
        """In km2, on the ellipsoid where the file is in degrees."""
        shapes = self._shapes
        if self.geographic:
            shapes = shapely.transform(
                shapely.segmentize(shapes, 20), lambda xy: _equal_area(xy / self._scale)
            )
        return [float(f"{area:.9g}") for area in shapely.area(shapes)]

    def centres(self) -> dict[str, list[Any]]:
        """The columns of each zone's centroid, or of a point inside it where the centroid is not."""
        centroids = shapely.centroid(self._shapes)
        inside = np.where(
            shapely.contains(self._shapes, centroids), centroids, shapely.point_on_surface(self._shapes)
        )
        headings = ("lon", "lat") if self.geographic else ("x [km]", "y [km]")
        return dict(zip(headings, self._positions(inside).round(7).T.tolist(), strict=True))

    def outlines(self) -> Iterator[str]:
        """Each zone's rings, as a spec would write them."""
        for shape in shapely.simplify(self._shapes, _DETAIL * self._widths):
            rings = (
                self._positions(ring)[:-1].tolist() for ring in shapely.get_rings(shapely.get_parts(shape))
            )
            yield (
                "[" + ", ".join(f"[{', '.join(self._point(x, y) for x, y in ring)}]" for ring in rings) + "]"
            )

    def _point(self, x: float, y: float) -> str:
        if self.geographic:
            return f"({abs(y):.6f} {'NS'[y < 0]}, {abs(x):.6f} {'EW'[x < 0]})"
        return f"({x:.4f} km, {y:.4f} km)"

    def borders(self, sliver_km: float | None) -> tuple[list[tuple[int, int]], int]:
        """The pairs of zones that share an edge, and how many of them do so only across a sliver."""
        shapes, rims = self._shapes, shapely.boundary(self._shapes)
        slivers = np.minimum(_SLIVER_SHARE * self._widths, _WIDEST_SLIVER)
        if sliver_km is not None:
            slivers = np.full(len(shapes), sliver_km)
        # A millimetre stands for rounding, as where a corner of one zone lies on an edge of another.
        slivers = np.maximum(slivers, 1e-6)
        halos = shapely.buffer(shapes, slivers, quad_segs=2)
        a, b = shapely.STRtree(shapes).query(halos, predicate="intersects")
        # Each pair once, with the smaller zone's halo.
        first = (self._widths[a] < self._widths[b]) | ((self._widths[a] == self._widths[b]) & (a < b))
        a, b = a[first], b[first]
        exact = shapely.length(shapely.intersection(rims[a], rims[b])) > slivers[a]
        near = ~exact
        inside = shapely.within(shapes[a[near]], shapes[b[near]])
        alongside = shapely.length(shapely.intersection(halos[a[near]], rims[b[near]]))
        near[near] = inside | (
            alongside > np.minimum(_EDGE_IN_SLIVERS * slivers, self._widths / 2)[a[~exact]]
        )
        pairs = np.sort(np.column_stack([a, b])[exact | near], axis=1)
        return sorted(map(tuple, pairs.tolist())), int(near.sum())


def _shape(geometry: Any, name: str, file: Span) -> Any:
    try:
        parts = [
            part
            for part in geometry.get("geometries", [geometry])
            if part["type"] in ("Polygon", "MultiPolygon")
        ]
        polygons = [
            p
            for part in parts
            for p in ([part["coordinates"]] if part["type"] == "Polygon" else part["coordinates"])
        ]
        rings = [
            [np.array([point[:2] for point in _listed(ring)], dtype=float) for ring in polygon]
            for polygon in polygons
        ]
        if rings and all(
            ring.shape[1:] == (2,) and (np.abs(ring) < 1e12).all() for polygon in rings for ring in polygon
        ):
            return shapely.MultiPolygon([shapely.Polygon(polygon[0], polygon[1:]) for polygon in rings])
    except (TypeError, ValueError, LookupError, OverflowError, shapely.errors.ShapelyError):
        pass
    hint = "a ring is a list of at least three points, each of two finite numbers"
    raise mistake("bad-geometry", f"the coordinates of {name} do not make a polygon", file, hint)


def _listed(ring: Any) -> list[list[Any]]:
    if not all(isinstance(point, list) for point in ring):
        raise TypeError
    return list(ring)


def _areas_of(shape: Any) -> Any:
    """A repaired shape, without the lines and points that repair may leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _equal_area(degrees: Floats) -> Floats:
    """Lambert's cylindrical projection of the ellipsoid, in km."""
    longitude, latitude = np.radians(degrees).T
    sine, e = np.sin(latitude), _ECCENTRICITY
    north = (1 - e**2) / 2 * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)
    return np.asarray(_RADIUS * np.column_stack([longitude, north]))
