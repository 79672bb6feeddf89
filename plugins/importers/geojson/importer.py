"""The importer `geojson`: polygons become zones, with their areas, centres, outlines and borders."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import frozen

from firmgrid.compiler import Importer
from firmgrid.dsl import (
    Choice,
    Imported,
    ImportedTable,
    MapOf,
    Options,
    Quantity,
    Span,
    Text,
    did_you_mean,
    field,
    listing,
    mistake,
    read_text,
)
from firmgrid.plugins.districts.records import Border, Zone

#: The fields that a property may fill.
_FIELDS = ("name", "area", "workload", "calls", "repair_time", "weight", "urgent", "district")
_HEADING = re.compile(r"\s*(.*?)\s*(?:[\[(]([^\])]*)[\])])?\s*", re.DOTALL)
#: Units as the endings of property names, which is how results are written.
_SUFFIXES = {"_km2": "km2", "_h": "h", "_min": "min", "_pct": "%", "_per_year": "/year"}
_DEGREES = re.compile(r"(CRS:?8[34]|\b4326|\b4258|\b4269|\b4283|\b4617)$", re.IGNORECASE)
_WEB_MERCATOR = re.compile(r"\b(3857|900913|102100)$")


@frozen(kw_only=True)
class GeoJsonOptions(Options):
    """The options of `import geojson`."""

    columns: Mapping[str, str] = field(
        MapOf(Text(), Text()),
        'The property that fills each field, with the unit of its numbers: `{"calls [/year]": CALLS}`.',
        default={},
    )
    coordinates: str | None = field(
        Choice("degrees", "m", "km", "ft"),
        "What the coordinates are in. Without it, they must be longitudes and latitudes.",
        default=None,
    )
    sliver: float | None = field(
        Quantity("km"),
        "The widest gap between neighbours. Without it, 0.5% of a zone's width, and at most 20 m.",
        default=None,
    )


def read(path: Path, options: GeoJsonOptions) -> Imported:
    from firmgrid.plugins.importers.geojson.shapes import Shapes

    file = Span(str(path))
    document = _document(path)
    features = _features(document, file)
    drawn = [f for f in features if _is_area(f.get("geometry"))]
    if not drawn:
        raise mistake(
            "no-polygons", "this file holds no polygons", file, "zones are Polygons or MultiPolygons"
        )
    properties: list[Mapping[str, Any]] = [
        f["properties"] if isinstance(f.get("properties"), dict) else {} for f in drawn
    ]
    columns = _columns(properties, options)
    unread = [key for key in _keys(properties) if key not in {"id", *(key for _, key in columns.values())}]
    names, notes = _names(drawn, properties, columns.pop("name", ("", ""))[1], options)
    shapes = Shapes([f["geometry"] for f in drawn], names, _unit(document, options), file)
    borders, bridged = shapes.borders(options.sliver)
    cells = {heading: [_cell(row.get(key)) for row in properties] for heading, key in columns.values()}
    if "area" not in columns:
        cells["area [km2]"] = [*shapes.areas()]
    cells = {"name": [*names], **shapes.centres(), **cells, "outline": [*shapes.outlines()]}
    bordered = {zone for pair in borders for zone in pair}
    remarks = {
        "Features that are not polygons were left out": len(features) - len(drawn),
        "Outlines that cross or touch themselves were repaired": listing(shapes.repaired),
        "Borders found across slivers": bridged,
        "These zones border no other": listing(
            n for i, n in enumerate(names) if i not in bordered and len(names) > 1
        ),
        "These properties were not read, and `columns` can name them": ""
        if options.columns
        else listing(unread),
    }
    notes += [f"{remark}: {what}." for remark, what in remarks.items() if what]
    zones = ImportedTable("zone", list(cells), list(zip(*cells.values(), strict=True)))
    return Imported(
        [zones, ImportedTable("border", ["from", "to"], [(names[a], names[b]) for a, b in borders])], notes
    )


def _document(path: Path) -> Any:
    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise mistake("duplicate-entry", f"an object in this file gives {key} twice", Span(str(path)))
        return members

    try:
        return json.loads(read_text(path), object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        span = Span(str(path), error.lineno, error.colno)
        found = "".join(error.doc[error.pos : error.pos + 20].splitlines()[:1])
        message = f"this is not JSON: {error.msg.lower()}, at {repr(found) if found else 'the end'}"
        raise mistake("syntax", message, span, "JSON allows no comments, and no last comma") from None
    except (RecursionError, ValueError):
        raise mistake(
            "syntax", "this file is nested too deeply, or a number is too long", Span(str(path))
        ) from None


def _features(document: Any, file: Span) -> list[dict[str, Any]]:
    kind = document.get("type") if isinstance(document, dict) else None
    features = (
        document.get("features")
        if kind == "FeatureCollection"
        else [document]
        if kind == "Feature"
        else document
    )
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise mistake(
            "not-geojson", "this is not a GeoJSON FeatureCollection", file, "export the layer as GeoJSON"
        )
    return features


def _is_area(geometry: Any) -> bool:
    if not isinstance(geometry, dict):
        return False
    if geometry.get("type") == "GeometryCollection" and isinstance(parts := geometry.get("geometries"), list):
        return any(
            isinstance(part, dict) and part.get("type") in ("Polygon", "MultiPolygon") for part in parts
        )
    return geometry.get("type") in ("Polygon", "MultiPolygon")


def _unit(document: Any, options: GeoJsonOptions) -> str:
    """Older files may name a projection, whose unit cannot be guessed."""
    try:
        system = str(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        return options.coordinates or "degrees"
    if _WEB_MERCATOR.search(system):
        message = "this file is in Web Mercator, which stretches distances and areas"
        raise mistake("projection", message, options.span, "export it in WGS 84 (EPSG:4326)")
    if options.coordinates is None and not _DEGREES.search(system):
        hint = "add `coordinates: m` (or km, ft, degrees), or export it in WGS 84 (EPSG:4326)"
        raise mistake("projection", f"this file's coordinates are in {system[:80]}", options.span, hint)
    return options.coordinates or "degrees"


def _keys(properties: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(key for row in properties for key in row))


def _field_and_unit(heading: str) -> tuple[str, str]:
    found = _HEADING.fullmatch(heading[:200])
    name, unit = (re.sub(r"[\s-]+", "_", found[1].casefold()), found[2] or "") if found else ("", "")
    for suffix, meaning in _SUFFIXES.items():
        if name.endswith(suffix) and not unit:
            return name.removesuffix(suffix), meaning
    return name, unit


def _columns(properties: Sequence[Mapping[str, Any]], options: GeoJsonOptions) -> dict[str, tuple[str, str]]:
    """For each field that is filled, its heading and its property."""
    keys, where = _keys(properties), options.where("columns")
    found: dict[str, tuple[str, str]] = {}
    for heading, wanted in options.columns.items():
        name, unit = _field_and_unit(heading)
        if name not in _FIELDS or name in found:
            message = f"columns can fill {listing(_FIELDS)}, each once, but not {heading}"
            raise mistake(
                "unknown-field", message, where, None if name in found else did_you_mean(name, _FIELDS)
            )
        alike = [wanted] if wanted in keys else [k for k in keys if k.strip().casefold() == wanted.casefold()]
        if not alike:
            hint = did_you_mean(wanted, keys) or f"the properties are {listing(keys) or 'none'}"
            raise mistake("missing-column", f"no polygon has a property {wanted}", where, hint)
        found[name] = (unit or _field_and_unit(alike[0])[1], alike[0])
    named = set(found)
    for key in keys:
        name, unit = _field_and_unit(key)
        # GIS layers carry an AREA in some unit of their own. The polygon's is surer.
        if name in _FIELDS and name not in named and (unit or name != "area"):
            if name in found:
                message = f"the properties {found[name][1]} and {key} could both be the {name}"
                raise mistake("duplicate-column", message, where, f"choose with `columns: {{{name}: ...}}`")
            found[name] = (unit, key)
    for name, (unit, key) in found.items():
        _require_unit(name, unit, key, properties, where)
    return {name: (f"{name} [{unit}]" if unit else name, key) for name, (unit, key) in found.items()}


def _require_unit(
    name: str, unit: str, key: str, properties: Sequence[Mapping[str, Any]], where: Span
) -> None:
    usual = {"area": "km2", "workload": "h", "calls": "/year", "repair_time": "h", "urgent": "%"}.get(name)
    if usual and not unit and any(isinstance(row.get(key), int | float) for row in properties):
        hint = f'say which, as in {{ columns: {{"{name} [{usual}]": "{key}"}} }}'
        raise mistake("missing-unit", f"the numbers of the property {key} have no unit", where, hint)


def _cell(value: Any) -> str | float | None:
    """Whole numbers go as text, since they may be names."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, str):
        return value.strip().encode(errors="replace").decode() or None
    return None if value is None else json.dumps(value)


def _names(
    features: Sequence[Mapping[str, Any]],
    properties: Sequence[Mapping[str, Any]],
    key: str,
    options: GeoJsonOptions,
) -> tuple[list[str], list[str]]:
    """Each zone's name, from its property, its feature's id or its place in the file; and any note."""
    if key:
        cells = [_cell(row.get(key)) for row in properties]
    else:
        cells = [_cell(f.get("id", row.get("id"))) for f, row in zip(features, properties, strict=True)]
        if None in cells:
            note = "Zones are numbered in the file's order; `columns: {name: ...}` can name them."
            return [str(number + 1) for number in range(len(cells))], [note]
    if None in cells:
        raise mistake(
            "missing-field", f"polygon {cells.index(None) + 1} has no {key}", options.where("columns")
        )
    names = [str(cell) for cell in cells]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        hint = (
            "join each zone's parts in one MultiPolygon, or take names from another property with `columns`"
        )
        raise mistake(
            "duplicate-name", f"several polygons are called {listing(repeated)}", options.span, hint
        )
    return names, []


IMPORTER = Importer(
    doc="""Zones and their borders, from the polygons of a GeoJSON file.

    Each polygon gives a zone its centre, area and outline, and its properties give the other fields. Zones
    that share an edge, and not just a corner, get a border.
    """,
    records=[Zone, Border],
    options=GeoJsonOptions,
    read=read,
)
