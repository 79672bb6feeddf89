"""A smaller and tighter program for the usual linear case, where all power flows away from the sources.

Voltage then only falls, so each node needs just its headroom above the lowest voltage. Flow and headroom
belong to each direction of a branch, and both vanish with the variable that says that it feeds.
"""

from __future__ import annotations

import math
from typing import Any

from firmgrid.compiler.program import xsum
from firmgrid.plugins.networks.restoration.program import FaultProgram, Flow
from firmgrid.plugins.networks.restoration.region import Region


def suits(region: Region) -> bool:
    limits, network = region.limits, region.network
    plain = region.layout.passive and limits.radial and not limits.ac and network.has_impedances
    within = all(limits.min_voltage <= source.setpoint <= limits.max_voltage for source in network.sources)
    return plain and within and all(b.ratio == 1 and b.impedance.real >= 0 for b in network.branches)


class LeanProgram(FaultProgram):
    """Headroom is a share of the window of squared voltages."""

    def _add_voltages(self) -> None:
        self.square = dict(self.served)
        self._width = max(self.region.window[1] - self.region.window[0], 1e-9)
        #: By branch and side, the headroom that it brings to the node that it feeds.
        self._brought = {arc: self.program.var("headroom", *arc, ub=1) for arc in self.feeds}

    def _headroom(self, n: int, b: int) -> tuple[Any, float]:
        """What a node has when it is not fed by this branch, and the most that this can be."""
        if n in self.region.held:
            top = (self.region.held[n] - self.region.window[0]) / self._width
            return None, top
        arcs = [(other, side) for other, side, _ in self.network.incident[n] if other != b]
        return xsum(self._brought.get(arc, 0) for arc in arcs) if n in self.served else None, 1.0

    def _flow(self, b: int) -> Flow:
        program, region, branch = self.program, self.region, self.network.branches[b]
        z, parts = 2 * region.impedance(b) / self._width, []
        for side in region.directions(b):
            feeds, powers = self.feeds[b, side], []
            for part in (0, 1):
                least, most = region.span(b, side, part)
                most = min(most, region.taken[part])
                extra = program.var("pq"[part], branch.name, side, ub=math.inf if most > least else 0)
                if most > least:
                    program.add(extra <= (most - least) * feeds)
                powers.append(least * feeds + extra)
            needed = self._brought[b, side] + z.real * powers[0] + z.imag * powers[1]
            headroom, top = self._headroom(branch.ends[1 - side], b)
            program.add(needed <= top * feeds, "drop", branch.name, side)
            if headroom is not None:
                program.add(needed <= headroom, "drop", branch.name, side)
            parts.append([power * (2 * side - 1) for power in powers])
        p, q = (xsum(powers[part] for powers in parts) for part in (0, 1))
        return Flow(p, q, 0.0, (self.live[b], self.live[b]), ((p, q), (-1 * p, -1 * q)))

    def drop_twins(self) -> None:
        """A node with no load on a plain run of line may as well stay with one of its neighbours."""
        region, joined = self.region, set[int]()
        for n, served in self.served.items():
            links = [(b, other) for b, _, other in self.network.incident[n] if b in self.live]
            free = [
                (b, other) for b, other in links if self.network.branches[b].switchable and b not in joined
            ]
            if n in region.held or region.weights[n] or region.demand(n) or not len(links) == len(free) == 2:
                continue
            b, other = free[0]
            if other in self.served and other not in region.held:
                joined.add(b)
                self.program.add(self.live[b] == served)
                self.program.add(self.live[b] == self.served[other])
