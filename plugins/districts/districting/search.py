"""Simulated annealing on connected districts, from many starts."""

from __future__ import annotations

import math

import numpy as np

from firmgrid.plugins.districts.districting import annealing
from firmgrid.plugins.districts.districting.incumbent import Incumbent
from firmgrid.plugins.districts.districting.seeds import grow, spread
from firmgrid.plugins.districts.districting.territory import Floats, Ints, Layout, Territory

#: The most crossings that are tried without compiling: about a second's work.
_INTERPRETED = 500_000
#: The heat at which every run ends, and at which hardly any move is for the worse.
COLD = 0.02
#: The length of a full run.
SWEEPS = 4_000


class Search:
    """Every layout that it finds goes to the incumbent."""

    def __init__(self, territory: Territory, incumbent: Incumbent) -> None:
        self.territory, self.incumbent = territory, incumbent
        self.rng = np.random.default_rng(incumbent.run.seed % 2**63)
        pairs = [(zone, other) for zone, near in enumerate(territory.neighbours) for other in near]
        crossings = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        self.ground = annealing.Ground(
            first=np.cumsum([0, *map(len, territory.neighbours)]),
            near=crossings[:, 1].copy(),
            crossings=self.rng.permutation(crossings),
            cost=territory.cost,
            sites=territory.sites,
            fixed=len(territory.fixed),
            sizes=territory.sizes,
            low=territory.low,
            high=territory.high,
        )
        nearest = territory.cost[territory.row[spread(territory, self.rng)]].min(0)
        #: Roughly what a plan costs, which sets the scale of temperatures, fines and steps.
        self.typical = float(nearest[nearest < territory.far].sum()) or territory.far / territory.count

    def start(self, centres: Ints | None = None) -> Layout | None:
        """Districts grown around these centres, or around new ones."""
        return grow(self.territory, spread(self.territory, self.rng) if centres is None else centres)

    def resumed(self) -> Layout | None:
        """The incumbent's layout, in whole zones."""
        layout = self.incumbent.layout
        return grow(self.territory, layout.centres, layout.owner) if layout else self.start()

    def shaken(self) -> Layout | None:
        """The incumbent's layout with a few neighbouring centres placed anew, or one placed anywhere."""
        territory, layout = self.territory, self.incumbent.layout
        fixed = len(territory.fixed)
        if layout is None or fixed == territory.count:
            return self.start()
        free = layout.centres[fixed:]
        around = territory.cost[territory.row[free], self.rng.choice(free)].argsort(kind="stable")
        kept = np.delete(free, around[: self.rng.integers(1, 5)])
        return self.start(spread(territory, self.rng, kept.tolist()))

    def sketch(self, start: Layout | None, heat: float = 0.1) -> None:
        """A short run that needs no compiler."""
        sweeps = min(40, _INTERPRETED // (len(self.ground.crossings) + 1))
        self.anneal(start, sweeps, heat=heat, compiled=False)

    def anneal(
        self,
        start: Layout | None,
        sweeps: int,
        *,
        heat: float = 0.5,
        compiled: bool = True,
        slack: Floats | float = 0.0,
    ) -> bool:
        """Cool from a layout, with the tolerances widened by `slack`, and say whether the incumbent gained.

        At a `heat` of 1, a zone readily goes to a centre that is one zone's width farther away.
        """
        if start is None:
            return False
        territory, run = self.territory, self.incumbent.run
        gained = self.incumbent.consider(territory, start)
        kernel = annealing.compiled() if compiled else annealing.anneal
        ground = self.ground._replace(low=territory.low - slack, high=territory.high + slack)
        owner, centre = start.owner, territory.row[start.centres]
        fine = self.typical / territory.count
        fines = np.full((2, territory.count), fine)
        walk = annealing.Walk(owner, centre, fines, owner.copy(), centre.copy(), np.full(2, np.inf))
        per_district = territory.zones / territory.count
        step = 2.5 * self.typical / territory.zones / math.sqrt(per_district)
        stride = max(8, min(40, round(per_district / 4)))
        stages = max(2, sweeps // stride)
        for stage in range(stages):
            if run.remaining <= 0:
                break
            progress = stage / (stages - 1)
            # Toward the end no fine falls, so that all districts come within their limits at once.
            relief = 0.95 if progress < 0.85 else 1.0
            kernel(ground, walk, step * heat * (COLD / heat) ** progress, relief, stride, self.rng)
            np.clip(fines, 0.01 * fine, 1e6 * fine, out=fines)
        best = Layout.whole(territory.sites[walk.best_centre], walk.best_owner)
        return self.incumbent.consider(territory, best) or gained

    def improve(self, centres: Ints, patience: int) -> None:
        """Anneal from these centres, then from the best layout, until `patience` runs in a row fail."""
        start, idle = self.start(centres), 0
        while idle < patience and not self.incumbent.done:
            idle = 0 if self.anneal(start, SWEEPS, heat=self.rng.uniform(0.2, 1)) else idle + 1
            start = self.shaken() if self.rng.random() < 0.7 else self.resumed()

    def even_out(self) -> None:
        """Seek the smallest tolerances that work, by aiming a little below the smallest so far."""
        incumbent, crossings = self.incumbent, len(self.ground.crossings)
        small = crossings < 100
        sweeps = 80 if small else max(200, min(2_000, 4_000_000 // crossings))
        for attempt in range(24):
            if incumbent.found or incumbent.run.remaining <= 0:
                return
            slack = 0.0 if incumbent.layout is None else incumbent.excess * self.rng.uniform(0.5, 1, 2)
            start = self.start() if attempt % 2 else self.resumed()
            self.anneal(start, sweeps, heat=2, compiled=not small, slack=slack)
