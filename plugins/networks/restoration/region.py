"""The part of a network that a fault's program covers, and the bounds that hold within it."""

from __future__ import annotations

import math
from collections.abc import Iterable

from firmgrid.plugins.networks.restoration.switchboard import Switchboard


class Region:
    """Some circuits, during the fault that a board has begun. Powers are in units of `base` MVA."""

    def __init__(self, board: Switchboard, circuits: Iterable[int]) -> None:
        self.board, self.layout, self.weights = board, board.layout, board.weights
        self.network, self.limits = board.network, board.limits
        network = self.network
        self.circuits = self._with_banks(set(circuits))
        self.nodes = [n for n in self.layout.nodes_of(self.circuits) if n not in board.isolation.zone]
        #: By node with a healthy source, its squared voltage.
        self.held = {n: float(board.wiring.setpoint[n]) ** 2 for n in self.nodes if board.capacity(n)}
        #: The sources whose every circuit is inside. Only these may be opened, or reach their capacity.
        self.whole_sources = [n for n in self.held if network.circuits.of_node[n] in self.circuits]
        own = {b for c in self.circuits for b in network.circuits.branches[c] if self.layout.closed[b]}
        self.branches = sorted((own | self.layout.ties_at(self.circuits)) - board.isolation.barred)
        self._inside = set(self.nodes)
        #: The ties that lead out.
        self.exits = [b for b in self.branches if not self._inside.issuperset(network.branches[b].ends)]
        self._loops = [b for b in self.branches if self.may_loop(b)]
        self._looping = {m for b in self._loops for m in self.layout.banks.get(b, [b])}
        self._outward = self._spurs()
        self._measure()
        self.has_voltages = network.has_impedances or bool(self._loops)
        self.window = self._window()
        # Stand-in impedances are too small for a solver, and only their proportions matter.
        drop = sum(abs(network.branches[b].impedance) * self.base * self.most(b) for b in self.branches)
        self._magnified = 1.0 if network.has_impedances else 0.2 / (drop or 1.0)

    def _with_banks(self, circuits: set[int]) -> set[int]:
        """Add what a source or a bank that is partly inside needs."""
        network, count = self.network, -1
        while count < len(circuits):
            count = len(circuits)
            reached = self.layout.ties_at(circuits).union(*(network.circuits.branches[c] for c in circuits))
            banks = (bank for bank in self.layout.banks.values() if not reached.isdisjoint(bank))
            sources = [n for n in network.sources_at if network.circuits.of_node[n] in circuits]
            circuits |= network.touched([b for bank in banks for b in bank], sources)
        return circuits

    def _spurs(self) -> dict[int, int]:
        """For each branch that is the only way to some nodes, their side."""
        links = {n: set[int]() for n in self.nodes if n not in self.held}
        for b in self.branches:
            for n in self.network.branches[b].ends:
                links.get(n, set()).add(b)
        outward, leaves = {}, [n for n, found in links.items() if len(found) == 1]
        while leaves:
            if len(links[n := leaves.pop()]) == 1:
                ends = self.network.branches[b := links[n].pop()].ends
                outward[b], other = ends.index(n), sum(ends) - n
                if other in links:
                    links[other].discard(b)
                    leaves.append(other)
        return outward

    def _measure(self) -> None:
        """Choose the unit of power, and bound what any branch can carry."""
        network, limits, demand = self.network, self.limits, self.board.setting.demand
        takes = [complex(demand[n]) + network.nodes[n].shunt.conjugate() for n in self.nodes]
        self.base = sum(map(abs, takes)) / 4 or 1.0
        self._total = sum(takes, 0j)
        #: The active and reactive power that all its nodes take.
        self.taken = self._total.real / self.base, self._total.imag / self.base
        #: The usual direction of power in the P-Q plane.
        self.heading = self._total / abs(self._total) if self._total.real > 0 else 1 + 0j
        # What lies beyond an exit matters only if it can push power back, or through.
        plain = self.layout.passive and limits.radial
        nodes = self.nodes if plain or not self.exits else range(len(network.nodes))
        branches = [network.branches[b] for b in self.branches] if nodes is self.nodes else network.branches
        shunts = [network.nodes[n].shunt for n in nodes] + [2 * b.shunt for b in branches if limits.ac]
        self.taps = math.prod(max(b.ratio, 1 / b.ratio) for b in branches)
        swing = limits.max_voltage / max(limits.min_voltage, 0.1) if limits.ac else 1.0
        stretch = limits.max_voltage**2 if limits.ac else 1.0
        most = sum(abs(demand[n]) for n in nodes) * swing + sum(map(abs, shunts)) * stretch
        self._most = float(most) * (min(self.taps, 4.0) if limits.ac else 1.0) / self.base
        self._circulating = 0.0
        if self._loops:
            setpoints = [source.setpoint for source in network.sources]
            push = max(setpoints) / min(setpoints) * self.taps**2 - 1
            smallest = min((abs(b.impedance) for b in branches if not b.coupler), default=1.0)
            self._circulating = self._most + 2 * push / smallest / self.base
        # The most active and reactive power that can flow back toward a source.
        lifts = [-y.conjugate() * stretch for y in shunts] + [-complex(demand[n]) for n in nodes]
        self._back = [
            sum(max(part, 0) for part in parts) / self.base
            for parts in ([s.real for s in lifts], [s.imag for s in lifts])
        ]
        if any(b.impedance.imag < 0 for b in branches):
            self._back[1] = math.inf

    def _window(self) -> tuple[float, float]:
        """The least and greatest squared voltage of a served node."""
        network, limits = self.network, self.limits
        if not network.has_impedances:
            return 0.5, 1.5
        high = limits.max_voltage
        if self.layout.passive and limits.radial and all(b.ratio == 1 for b in network.branches):
            high = min(high, max(source.setpoint for source in network.sources))
        return limits.min_voltage**2, high**2

    def may_loop(self, b: int) -> bool:
        return not self.limits.radial or b in self.layout.banks

    def angled(self) -> list[int]:
        """The branches whose angles the program follows."""
        if self.limits.ac:
            return [b for b in self.branches if b in self._looping and self.limits.radial]
        return self.branches if self._loops else []

    def directions(self, b: int) -> list[int]:
        """The sides whose node a branch may feed."""
        sides = [self._outward[b]] if b in self._outward else [0, 1]
        ends = self.network.branches[b].ends
        sides = [side for side in sides if ends[side] not in self.held]
        # Feeding beyond an exit can only help if something there can push back.
        return [
            side
            for side in sides
            if ends[side] in self._inside or not (self.layout.passive and self.limits.radial)
        ]

    def follows(self, b: int, n: int) -> bool:
        """Whether a branch is live exactly when one of its nodes is served."""
        branch = self.network.branches[b]
        return not branch.switchable or (
            b in self._outward and branch.ends[self._outward[b]] == n and not self.may_loop(b)
        )

    def rating(self, b: int) -> float:
        return float(self.board.setting.rating[b]) / self.base

    def capacity(self, n: int) -> float:
        return self.board.capacity(n) / self.base

    def demand(self, n: int) -> complex:
        return complex(self.board.setting.demand[n]) / self.base

    def impedance(self, b: int) -> complex:
        return self.network.branches[b].impedance * self.base * self._magnified

    def stub(self, b: int, side: int) -> complex:
        """The admittance at one end of a branch while it is open."""
        return complex(self.board.setting.stub[2 * b + side]) / self.base if self.limits.ac else 0j

    def most(self, b: int) -> float:
        """A bound on the power in a branch's series impedance."""
        branch, rated = self.network.branches[b], self.rating(b)
        if self.limits.ac:
            high = self.limits.max_voltage / min(branch.ratio, 1)
            rated = rated * (high if branch.rated_by_current else 1) + abs(branch.shunt) * high**2 / self.base
        return min(
            rated,
            self._most + (self._circulating if b in self._looping or self.exits or self.limits.ac else 0),
        )

    def usual(self, b: int) -> float:
        """About the most that a branch is likely to carry."""
        return min(self.most(b), abs(self._total) / self.base)

    def span(self, b: int, side: int, part: int) -> tuple[float, float]:
        """The least and most active (0) or reactive (1) power that a branch brings to the node it feeds."""
        most, n = self.most(b), self.network.branches[b].ends[side]
        if b in self._looping:
            return -most, most
        own = self.demand(n) if n in self._inside else 0j
        return max(max((own.real, own.imag)[part], 0) - self._back[part], -most), most
