"""The zones of a service area, and the borders between them."""

from __future__ import annotations

from typing import ClassVar

from attrs import frozen

from firmgrid.dsl import Link, ListOf, Location, Number, Percent, Point, Quantity, Ref, Text, field
from firmgrid.plugins.places import Place


@frozen(kw_only=True)
class Zone(Place):
    """A small part of the service area, from which districts are made."""

    area: float | None = field(Quantity("km2"), "How large it is.", default=None)
    workload: float | None = field(
        Quantity("h"), "Its hours of repair a year. Without it, `calls` × `repair_time` serves.", default=None
    )
    calls: float | None = field(Quantity("/year"), "How often its customers call for a repair.", default=None)
    repair_time: float | None = field(Quantity("h"), "How long a repair takes on average.", default=None)
    weight: float | None = field(
        Number(),
        "What each km to its district's centre counts for. Without it, the hours of workload serve.",
        default=None,
    )
    urgent: float = field(Percent(most=1), "The share of its calls that go first.", default=0.0)
    district: str | None = field(Text(), "The district that it belongs to today.", default=None)
    outline: tuple[tuple[Point, ...], ...] = field(
        ListOf(ListOf(Location())), "The rings of its boundary, holes included, for maps only.", default=()
    )

    @property
    def hours(self) -> float | None:
        """Its workload, stated or worked out."""
        if self.workload is not None:
            return self.workload
        if self.calls is not None and (self.repair_time is not None or not self.calls):
            return self.calls * (self.repair_time or 0.0)
        return None


@frozen(kw_only=True)
class Border(Link):
    """Two zones that are neighbours. A district is connected over borders."""

    ENDS: ClassVar[Ref] = Ref("zone")
    REPEATS: ClassVar[bool] = True
