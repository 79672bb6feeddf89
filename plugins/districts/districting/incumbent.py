"""The best plan and the best bound so far, and their way to the compiler."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from firmgrid.compiler import Plan, Run
from firmgrid.plugins.districts.districting.territory import Floats, Layout, Territory

#: What a solver's rounding may add to a district's size. The checker allows a little more.
_ROUNDING = 5e-7


class Incumbent:
    """`layout` is the cheapest balanced layout or, while there is none, the most nearly balanced."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.layout: Layout | None = None
        self.cost, self.bound = math.inf, 0.0
        #: By how much each tolerance would have to grow for the layout.
        self.excess: Floats = np.full(2, np.inf)
        self._unevenness = math.inf, math.inf

    @property
    def found(self) -> bool:
        return self.cost < math.inf

    @property
    def target(self) -> float:
        """What a plan must cost less than to be worth seeking."""
        return self.cost * (1 - 0.9 * self.run.gap)

    @property
    def closing(self) -> float:
        """The bound that proves the plan optimal: the target, with room for a solver's rounding."""
        return self.cost * (1 - 0.95 * self.run.gap - 1e-10)

    @property
    def proven(self) -> bool:
        """Whether the plan is optimal, or it is known that there is none."""
        return self.bound >= self.closing

    @property
    def done(self) -> bool:
        return self.proven or self.run.remaining <= 0

    def consider(self, territory: Territory, layout: Layout) -> bool:
        """Keep a layout of connected districts if it is the best so far, and say whether it was."""
        cost, misses = territory.price(layout), territory.misses(layout)
        excess = misses.max(1)
        unevenness = round(excess.sum(), 10), round(misses.sum(), 10)
        if cost >= self.cost * (1 - 1e-12):
            return False
        if excess.max() <= _ROUNDING:
            self.cost = cost
            self.run.offer(_plan(territory, layout))
            if cost == 0:
                self.run.bound(0)
        elif self.found or unevenness >= self._unevenness:
            return False
        self.layout, self.excess, self._unevenness = layout, excess, unevenness
        return True

    def raise_bound(self, bound: float) -> None:
        """Infinity means that no plan exists."""
        if (bound := min(bound, self.cost)) > self.bound:
            self.bound = bound
            if bound < math.inf:
                self.run.bound(bound)


def _plan(territory: Territory, layout: Layout) -> Plan:
    names, labels = territory.names, _district_names(territory, layout)
    parts = zip(layout.zones.tolist(), layout.districts.tolist(), layout.shares.tolist(), strict=True)
    return {
        "districts": [{"district": labels[d], "centre": names[c]} for d, c in enumerate(layout.centres)],
        "zones": [{"zone": names[zone], "district": labels[d], "share": share} for zone, d, share in parts],
    }


def _district_names(territory: Territory, layout: Layout) -> dict[int, str]:
    """Today's names go to the districts that keep most of their zones. The rest are called after centres."""
    zones = territory.problem.zones
    kept = Counter(zip(layout.owner.tolist(), (zone.district for zone in zones), strict=True))
    labels: dict[int, str] = {}
    for (district, today), _ in kept.most_common():
        if today and district not in labels and today not in labels.values():
            labels[district] = today
    for district, centre in enumerate(layout.centres):
        if district not in labels:
            name = zones[centre].name
            while name in labels.values():
                name += " (new)"
            labels[district] = name
    return labels
