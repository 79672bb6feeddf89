"""How the models of this family draw a zone."""

from __future__ import annotations

from firmgrid.compiler import Row
from firmgrid.compiler.pictures import Spot
from firmgrid.plugins.districts.records import Zone


def zone_spot(zone: Zone, district: str | None, facts: Row, *, centre: bool = False) -> Spot:
    return Spot(
        name=zone.name,
        at=zone.at,
        shape="square" if centre else "dot",
        group=district,
        size=zone.hours,
        outline=zone.outline,
        facts=facts,
    )
