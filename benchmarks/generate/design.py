"""Towns for `design`: radial feeders on a jittered street grid, and candidate ties between near nodes.

Ratings and the voltage limit bind. Each line's fault can be restored by some one candidate, so a design
exists; the cheapest one shares ties between faults, and needs several steps for many of them.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

_KV, _OHM_PER_KM, _MIN_VOLTAGE = 11.0, 0.42, 0.95
_SPACING_KM, _REACH_KM, _NODES_A_SOURCE = 0.9, 1.7, 20


class _Line(NamedTuple):
    km: float
    ends: tuple[int, int]
    mva: float


class _Town:
    def __init__(self, count: int, random: Random) -> None:
        side = math.ceil(math.sqrt(count))

        def place(step: int) -> float:
            return round(_SPACING_KM * (step + random.uniform(-0.3, 0.3)), 2)

        self.at = [(place(n % side), place(n // side)) for n in range(count)]
        self.sources = self._spread(max(round(count / _NODES_A_SOURCE), 1), random)
        self.kw = [0 if n in self.sources else 10 * random.randint(15, 45) for n in range(count)]
        self.near: list[list[_Line]] = [[] for _ in range(count)]
        for a in range(count):
            for b in range(a + 1, min(a + 2 * side + 3, count)):
                if (km := math.dist(self.at[a], self.at[b])) < _REACH_KM:
                    line = _Line(km, (a, b), random.choice([3.0, 4.0, 5.0]))
                    self.near[a].append(line)
                    self.near[b].append(line)
        self.feeding = self._forest()
        self.lines: list[list[_Line]] = [[] for _ in range(count)]
        for line in self.feeding.values():
            for n in line.ends:
                self.lines[n].append(line)

    def _spread(self, count: int, random: Random) -> set[int]:
        """Sources at the centres of clusters of nodes."""
        nodes = range(len(self.at))
        centres = random.sample(nodes, count)
        for _ in range(4):
            clusters: dict[int, list[int]] = {}
            for n in nodes:
                clusters.setdefault(min(centres, key=lambda c: math.dist(self.at[c], self.at[n])), []).append(
                    n
                )
            centres = [
                min(members, key=lambda c: sum(math.dist(self.at[c], self.at[n]) ** 2 for n in members))
                for members in clusters.values()
            ]
        return set(centres)

    def _forest(self) -> dict[int, _Line]:
        """Each node's line toward its source: short lines, on paths that are not much too long."""
        feeding: dict[int, _Line] = {}
        queue = sorted((line.km, line.km, line) for n in self.sources for line in self.near[n])
        while queue:
            _, distance, line = heapq.heappop(queue)
            for n in (n for n in line.ends if n not in feeding and n not in self.sources):
                feeding[n] = line
                for onward in self.near[n]:
                    heapq.heappush(queue, (0.25 * distance + onward.km, distance + onward.km, onward))
        return feeding

    def _walk(self, top: int, came: _Line, out: _Line, tie: _Line | None) -> list[tuple[int, _Line]]:
        walk = [(top, came)]
        for n, by in walk:
            lines = [*self.lines[n], *([tie] if tie and n in tie.ends else [])]
            walk += [(sum(line.ends) - n, line) for line in lines if line not in (by, out)]
        return walk

    def _restores(self, out: _Line, tie: _Line, start: int) -> bool:
        """Whether the feeder of `start` holds when a tie from there takes over what a line fed."""
        head, line = sum(tie.ends) - start, tie
        while start not in self.sources:
            head, line = start, self.feeding[start]
            start = sum(line.ends) - start
        walk = self._walk(head, line, out, tie)
        flow, drop = {n: self.kw[n] / 1000 for n, _ in walk} | {start: 0.0}, {start: 0.0}
        for n, line in reversed(walk):
            flow[sum(line.ends) - n] += flow[n]
        for n, line in walk:
            drop[n] = drop[sum(line.ends) - n] + 2 * _OHM_PER_KM * line.km * flow[n] / _KV**2
        return max(drop.values()) < 0.99 * (1 - _MIN_VOLTAGE**2) and all(flow[n] < by.mva for n, by in walk)

    def needed_ties(self) -> Iterator[_Line]:
        """For each line, a tie that restores its fault. Where none does, the loads around are lightened."""
        chosen: set[_Line] = set()
        for top, out in reversed(self.feeding.items()):
            dark = {n for n, _ in self._walk(top, out, out, None)}
            ties = [(t, sum(t.ends) - n) for n in dark for t in self.near[n] if t != out]
            ties = sorted((tie for tie in ties if tie[1] not in dark), key=lambda t: (t[0] not in chosen, t))
            while not (tie := next((t for t, start in ties if self._restores(out, t, start)), None)):
                if not any(self.kw[n] for n in dark):
                    raise ValueError("this seed gives a town in which some fault cannot be restored")
                for n in dark.union(start for _, start in ties):
                    self.kw[n] = 10 * int(0.09 * self.kw[n])
            if tie not in chosen:
                chosen.add(tie)
                yield tie


def town(nodes: int, candidates: int, seed: int = 0, physics: str = "linear") -> str:
    """A spec in which every line can fail."""
    random = Random(seed)
    place = _Town(nodes, random)
    ties = list(place.needed_ties())
    spare = sorted({line for lines in place.near for line in lines}.difference(ties, place.feeding.values()))
    ties += random.sample(spare, min(max(candidates - len(ties), 0), len(spare)))

    def row(name: str, line: _Line, cost: object) -> str:
        ohms, (a, b) = _OHM_PER_KM * line.km, line.ends
        return f"{name} | N{a} | N{b} | {ohms:.3f} | {ohms / 1.2:.3f} | {line.mva} | {cost}"

    return "\n".join(
        [
            f"defaults node {{ voltage: {_KV} kV }}",
            *(f"source G{n} {{ node: N{n} }}" for n in sorted(place.sources)),
            "table node {\nname | load [kW] | x [km] | y [km]",
            *(f"N{n} | {place.kw[n]} | {x} | {y}" for n, (x, y) in enumerate(place.at)),
            "}\ntable line {",
            "name | from | to | resistance [ohm] | reactance [ohm] | rating [MVA] | cost [$]",
            *(row(f"L{n}", line, "") for n, line in place.feeding.items()),
            *(
                row(f"C{k}", t, 1000 * round(t.km * random.uniform(70, 130)))
                for k, t in enumerate(sorted(ties))
            ),
            f"}}\nstudy plan: design {{ physics: {physics}; min_voltage: {_MIN_VOLTAGE} pu }}\n",
        ]
    )
