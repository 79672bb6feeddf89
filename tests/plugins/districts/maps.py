"""Small maps for the tests of this family."""

from __future__ import annotations

import json
from itertools import pairwise


def row_of(*workloads: float, options: str, fields: str = "") -> str:
    """Zones A, B, C... a km apart in a row, each bordering the next."""
    names = "ABCDEFGHIJKL"[: len(workloads)]
    lines = [
        f"zone {name} {{ at: ({x} km, 0 km); workload: {hours} h; {fields} }}"
        for x, (name, hours) in enumerate(zip(names, workloads, strict=True))
    ]
    lines += [f"border {a} -- {b}" for a, b in pairwise(names)]
    return "\n".join([*lines, f"study plan: districts {{ {options} }}\n"])


def box(west: float, south: float, east: float, north: float) -> list[list[float]]:
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def collection(rings: dict[str, list], properties: dict | None = None, **members: object) -> str:
    """A GeoJSON file with a polygon of one ring for each name."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, **({"workload_h": 10} if properties is None else properties)},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for name, ring in rings.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})
