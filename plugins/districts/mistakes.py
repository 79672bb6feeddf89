"""Mistakes that many zones may share, as a missing column makes them do."""

from __future__ import annotations

from collections.abc import Sequence

from firmgrid.dsl import Diagnostic, listing
from firmgrid.plugins.districts.records import Zone
from firmgrid.plugins.places import Distances


def lacking(zones: Sequence[Zone], what: str, hint: str, code: str = "missing-field") -> list[Diagnostic]:
    """One mistake for all the zones that have no `what`, or none if there are no such zones."""
    if not zones:
        return []
    names = listing((zone.name for zone in zones), most=5)
    subject = f"zones {names} have" if len(zones) > 1 else f"zone {names} has"
    return [Diagnostic(code, f"{subject} no {what}", zones[0].span, hint)]


def unplaced(zones: Sequence[Zone], distances: Distances) -> list[Diagnostic]:
    """The mistake of zones whose distance to every other place is unknown."""
    known = {name for pair in (*distances.stated, *distances.roads) for name in pair}
    if distances.roads:
        what, hint = "road", "where there are roads, every zone needs one, or `distance` records"
    else:
        known.update(distances.points)
        what, hint = "position", "give `at`, or `road` or `distance` records"
    return lacking([zone for zone in zones if zone.name not in known], what, hint, "no-distance")
