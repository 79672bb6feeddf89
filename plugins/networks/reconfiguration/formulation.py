"""The branch flow equations of Baran and Wu over all radial states, with tangents for their one curved part.

Each direction of each branch has its own copy of the flow and of the voltage, which is 0 unless power is fed
that way. The squared current need only be at least (P² + Q²)/v, and the tangents lie below that, so the
program's optimum is never above the least AC loss.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from firmgrid.compiler.program import Expr, Program, Solution, Var, dot, xsum
from firmgrid.plugins.networks.reconfiguration.envelope import SLACK, Envelope, charging, inner
from firmgrid.plugins.networks.reconfiguration.problem import Problem

#: A branch, and the side from which it is fed.
Way = tuple[int, int]


class Arc(NamedTuple):
    """One direction of a branch. All is 0 unless it is `used`."""

    used: Var
    #: What enters its impedance.
    p: Var
    q: Var
    #: Squared: the current, and the voltage of the node that feeds it.
    current: Var
    voltage: Var


class Formulation:
    """The program. Its objective is the loss in kW."""

    def __init__(self, problem: Problem, program: Program) -> None:
        self.problem, self.program = problem, program
        network, ac = problem.network, problem.limits.ac
        envelope = Envelope(problem, ac=ac, limited=True)
        self.used: dict[Way, Var] = {}
        self._directions(envelope)
        self.flows = [Flows(envelope, program, self.used, limited=True)]
        if network.has_impedances and not ac:
            self.flows.append(
                Flows(Envelope(problem, ac=True, limited=False), program, self.used, limited=False)
            )
        program.minimise(self.flows[-1].loss)

    def _directions(self, envelope: Envelope) -> None:
        """Each node but a source is fed by one branch."""
        problem, program, network = self.problem, self.program, self.problem.network
        feeding: dict[int, list[Var]] = {n: [] for n in envelope.nodes if n not in network.sources_at}
        for b in envelope.branches:
            branch = network.branches[b]
            if b in problem.chords:
                self.used[b, 0] = program.var("closed", branch.name, lb=1, ub=1)
                continue
            for side, fed in enumerate(reversed(branch.ends)):
                if fed in feeding and envelope.spurs.get(b, fed) == fed:
                    label = "feeds", branch.name, network.nodes[fed].name
                    self.used[b, side] = program.var(*label, lb=b in envelope.spurs, ub=1, integer=True)
                    feeding[fed].append(self.used[b, side])
            closed = self._closed(b)
            program.add(closed <= 1 if b in problem.free else closed == 1, "one way", branch.name)
        for n, arcs in feeding.items():
            program.add(xsum(arcs) == 1, "fed", network.nodes[n].name)

    def _closed(self, b: int) -> Expr:
        return xsum(self.used[b, side] for side in (0, 1) if (b, side) in self.used)

    def ties(self, solution: Solution) -> frozenset[int]:
        return frozenset(b for b in self.problem.free if solution[self._closed(b)] < 0.5)

    def exclude(self, ties: Collection[int]) -> None:
        """Rule out one state: some tie of it must close."""
        self.program.add(xsum(self._closed(b) for b in sorted(ties)) >= 1, "another state")

    def forbid_loop(self, loop: Collection[int]) -> None:
        self.program.add(xsum(self._closed(b) for b in loop) <= len(loop) - 1, "no loop")

    def spread(self) -> None:
        """Add tangents over all sizes of flow, at the power factor of the whole load."""
        flows, nodes = self.flows[-1], self.problem.network.nodes
        whole = sum(node.load for node in nodes)
        for way in flows.arcs if flows.envelope.ac else ():
            for halvings in range(12):
                flows.touch(way, whole / 1.5**halvings, 0)

    def refine(self, solution: Solution, tolerance: float) -> int:
        """Add tangents where a solution understates a loss or breaks a rating, and say how many."""
        return sum(flows.refine(solution, tolerance) for flows in self.flows)


class Flows:
    """The voltages and flows under one physics. Power is in units that suit a solver's tolerances."""

    def __init__(
        self, envelope: Envelope, program: Program, used: Mapping[Way, Var], *, limited: bool
    ) -> None:
        self.envelope, self.program, self.limited = envelope, program, limited
        self.network = network = envelope.problem.network
        self.unit = envelope.most / math.sqrt(4 * len(envelope.nodes)) or 1.0
        self.arcs = {way: self._arc(way, variable) for way, variable in used.items()}
        self.voltage = {n: self._voltage(n) for n in envelope.nodes}
        #: By node, the active and the reactive power that leave it.
        self._leaving: dict[int, tuple[list[Expr], list[Expr]]] = {n: ([], []) for n in envelope.nodes}
        self._arriving: dict[int, list[Expr]] = {n: [] for n in envelope.nodes}
        self._losses: list[Expr] = []
        #: Active and reactive power, and the expression that limits their size.
        self._circles: list[tuple[Expr, Expr, Expr]] = []
        self._tangents: dict[Way, list[complex]] = {way: [] for way in used}
        for b, branch in enumerate(network.branches):
            for side, n in enumerate(branch.ends):
                if n in self.voltage:
                    self._end(b, side)
        for n in envelope.nodes:
            self._node(n)
        for way in self.arcs:
            self._floor(way)
        self.loss = 1000 * xsum(self._losses)

    def _arc(self, way: Way, used: Var) -> Arc:
        envelope, program, branch = self.envelope, self.program, self.network.branches[way[0]]
        label = branch.name, way[1], "ac" if envelope.ac else "linear"
        p, q = (program.var(part, *label, lb=-math.inf) for part in "PQ")
        current = program.var("current", *label, ub=math.inf if envelope.ac else 0)
        arc = Arc(used, p, q, current, program.var("voltage", *label))
        program.add(arc.voltage <= envelope.high * used, "sending", *label)
        self._limit_size(way, arc)
        return arc

    def _limit_size(self, way: Way, arc: Arc) -> None:
        envelope, branch, add = self.envelope, self.network.branches[way[0]], self.program.add
        scale = min(inner(branch, 0), 1.0)
        most = math.inf if way[0] in envelope.problem.banked else envelope.most
        current = most / math.sqrt(envelope.low * scale) if envelope.ac else math.inf
        if self.limited and branch.rating < math.inf and envelope.ac and branch.rated_by_current:
            current = min(
                current, branch.rating * (1 + SLACK) + abs(branch.shunt) * math.sqrt(envelope.high) / 2
            )
        if current < math.inf:
            add(arc.current <= (current / self.unit) ** 2 * arc.used, "current", branch.name)
        if most < math.inf:
            for flow in (arc.p, arc.q):
                add(flow <= most / self.unit * arc.used, "most", branch.name)
        elif way[0] not in envelope.problem.chords:
            for flow in (arc.p, arc.q, -arc.p, -arc.q):
                add(flow <= self._most_in_bank() * arc.used, "most", branch.name)

    def _most_in_bank(self) -> float:
        """A bank's own current comes on top of the load, and is at most that of a short circuit."""
        branches, envelope = self.network.branches, self.envelope
        units = [branches[b] for b in envelope.problem.banked if not branches[b].coupler]
        ratios = [unit.ratio for unit in units] or [1.0]
        driven = (max(ratios) ** 2 / min(ratios) ** 2 - 1) * sum(1 / abs(unit.impedance) for unit in units)
        return 2 * (envelope.most + driven * envelope.high) / self.unit

    def _voltage(self, n: int) -> Var:
        low, high = self.envelope.low, self.envelope.high
        voltage = self.program.var("v", self.network.nodes[n].name, "ac" if self.envelope.ac else "linear")
        self.program.add(voltage >= low, "min_voltage", self.network.nodes[n].name)
        self.program.add(voltage <= high, "max_voltage", self.network.nodes[n].name)
        for s in self.network.sources_at.get(n, ())[:1]:
            self.program.add(voltage == self.network.sources[s].setpoint ** 2, "setpoint")
        return voltage

    def _delivered(self, way: Way) -> tuple[Expr, Expr]:
        arc, z = self.arcs[way], self.network.branches[way[0]].impedance * self.unit
        return dot([1, -z.real], [arc.p, arc.current]), dot([1, -z.imag], [arc.q, arc.current])

    def _received(self, way: Way) -> Expr:
        """The squared voltage of the node that an arc feeds."""
        branch, arc = self.network.branches[way[0]], self.arcs[way]
        z, scale = branch.impedance * self.unit, inner(branch, 1 - way[1])
        terms = inner(branch, way[1]), -2 * z.real, -2 * z.imag, abs(z) ** 2
        kept = [term / scale if abs(term) > 1e-11 else 0.0 for term in terms]
        return dot(kept, [arc.voltage, arc.p, arc.q, arc.current])

    def _end(self, b: int, side: int) -> None:
        """One end of a branch: its voltage is the node's while it is closed, and power passes to the node."""
        envelope, branch, add = self.envelope, self.network.branches[b], self.program.add
        n, outward, inward = branch.ends[side], self.arcs.get((b, side)), self.arcs.get((b, 1 - side))
        p, q, level = xsum([]), xsum([]), xsum([])
        if outward:
            p, q, level = p + outward.p, q + outward.q, level + outward.voltage
        if inward:
            (active, reactive), received = self._delivered((b, 1 - side)), self._received((b, 1 - side))
            p, q, level = p - active, q - reactive, level + received
            self._losses.append(branch.impedance.real * self.unit**2 * inward.current)
            if b not in envelope.problem.chords:
                self._arriving[n].append(received)
                add(received >= envelope.low * inward.used, "received", branch.name)
        closed = xsum(arc.used for arc in (outward, inward) if arc)
        rest = self.voltage[n] - level
        if outward or inward:
            add(rest >= envelope.low * (1 - closed), "end", branch.name, side)
            add(rest <= envelope.high * (1 - closed), "end", branch.name, side)
        if outward:
            add(outward.voltage >= envelope.low * outward.used, "sent", branch.name)
        shunt = charging(branch, side).conjugate() / self.unit if envelope.ac else 0j
        if shunt:
            p, q = p + shunt.real * level, q + shunt.imag * level
        if self.limited and branch.rating < math.inf and not (envelope.ac and branch.rated_by_current):
            self._circles.append((p, q, branch.rating * (1 + SLACK) / self.unit * closed))
        if shunt:
            stub = 0j if envelope.opened[b].open[side] else branch.stub(side).conjugate() / self.unit
            p, q = p + stub.real * rest, q + stub.imag * rest
            self._losses.append(self.unit * (shunt.real * level + stub.real * rest))
        self._leaving[n][0].append(p)
        self._leaving[n][1].append(q)

    def _node(self, n: int) -> None:
        node, add = self.network.nodes[n], self.program.add
        demand, shunt = (node.load - node.generation) / self.unit, node.shunt.conjugate() / self.unit
        level = self.voltage[n] if self.envelope.ac and shunt else 1.0
        p = xsum([*self._leaving[n][0], demand.real, shunt.real * level])
        q = xsum([*self._leaving[n][1], demand.imag, shunt.imag * level])
        if n not in self.network.sources_at:
            add(p == 0, "P", node.name)
            add(q == 0, "Q", node.name)
            add(xsum(self._arriving[n]) == self.voltage[n], "v", node.name)
            return
        capacity = sum(self.network.sources[s].capacity for s in self.network.sources_at[n])
        if self.limited and capacity < math.inf:
            self._circles.append((p, q, xsum([capacity * (1 + SLACK) / self.unit])))

    def _floor(self, way: Way) -> None:
        """An arc delivers at least what its node takes, and what a single branch leads on from there."""
        envelope, (b, side) = self.envelope, way
        if b in envelope.problem.banked:
            return
        n, used = self.network.branches[b].ends[1 - side], self.arcs[way].used
        onward = envelope.core[n] - {b}
        single = len(onward) <= 1 and onward.isdisjoint(envelope.problem.banked)
        beyond = [self.arcs.get((c, self.network.branches[c].ends.index(n))) for c in onward if single]
        delivered, own, export = self._delivered(way), envelope.least_beyond[n], envelope.export
        for part, (least, given) in enumerate([(own.real, export.real), (own.imag, export.imag)]):
            if given == math.inf:
                self.program.add(self.arcs[way][1 + part] >= -envelope.most / self.unit * used, "least")
                continue
            if single:
                passed = xsum(arc[1 + part] for arc in beyond if arc)
                self.program.add(delivered[part] - passed >= least / self.unit * used, "chain")
            if given or not single:
                self.program.add(delivered[part] >= (max(least, 0) - given) / self.unit * used, "least")

    def touch(self, way: Way, sending: complex, closeness: float) -> bool:
        """Add the tangent at this S/v, unless there is one within the share `closeness` of it."""
        point, known = sending / self.unit, self._tangents[way]
        if abs(point) < 1e-5 or any(abs(point - other) <= closeness * abs(point) for other in known):
            return False
        known.append(point)
        arc, branch = self.arcs[way], self.network.branches[way[0]]
        terms = 1.0, -2 * point.real, -2 * point.imag, abs(point) ** 2 * inner(branch, way[1])
        self.program.add(dot(terms, [arc.current, arc.p, arc.q, arc.voltage]) >= 0, "tangent", branch.name)
        return True

    def refine(self, solution: Solution, tolerance: float) -> int:
        added = sum(self.touch(way, sending, 1e-4) for way, sending in self._understated(solution, tolerance))
        for p, q, size in self._circles:
            power = complex(solution[p], solution[q])
            if abs(power) > solution[size] * (1 + 1e-7) + 1e-7:
                turn = cmath.rect(1, cmath.phase(power))
                self.program.add(turn.real * p + turn.imag * q <= size, "rating")
                added += 1
        return added

    def _understated(self, solution: Solution, tolerance: float) -> Iterator[tuple[Way, complex]]:
        """The arcs that miss more than their share of `tolerance` kW."""
        for way, arc in self.arcs.items() if self.envelope.ac else ():
            branch = self.network.branches[way[0]]
            voltage = solution[arc.voltage] * inner(branch, way[1])
            if voltage > 1e-4:
                power = complex(solution[arc.p], solution[arc.q])
                missed = abs(power) ** 2 / voltage - solution[arc.current]
                if 1000 * missed * self.unit**2 * abs(branch.impedance) > tolerance / len(self.voltage):
                    yield way, power / voltage * self.unit
