"""The mixed-integer program of one fault on a region of the network.

It is a relaxation, so its bound holds for the true problem. Ratings and, under AC, losses are held by
tangents to their cones, to which `tighten` adds. A tie that leaves the region leads to a perfect supply.
Flows follow Baran and Wu's branch equations, with each end's squared voltage taken times the branch's state,
so that an open branch needs no big constant.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from firmgrid.compiler.program import Program, Solution, dot, xsum
from firmgrid.plugins.networks.restoration.region import Region

if TYPE_CHECKING:
    from firmgrid.compiler.program import Expr, Var

_SLACK = 1e-7


class Flow(NamedTuple):
    """One branch: the power that enters its series impedance, and what stands at its two ends."""

    p: Var | Expr
    q: Var | Expr
    #: The squared current, under AC.
    loss: Any
    #: By end, the squared voltage while the branch is live, else 0. The first is past the tap.
    squares: tuple[Any, Any]
    #: By end, the active and reactive power that enter the branch.
    entering: tuple[tuple[Any, Any], tuple[Any, Any]]


class FaultProgram:
    """The states of a region. Powers are in units of `region.base`."""

    def __init__(self, region: Region, program: Program) -> None:
        self.region, self.program, self.network = region, program, region.network
        self.served = {n: program.binary("served", self.network.nodes[n].name) for n in region.nodes}
        #: By branch, 1 while it joins two live nodes.
        self.live: dict[int, Expr] = {}
        #: By branch and side, 1 while it feeds the node at that side.
        self.feeds: dict[tuple[int, int], Var] = {}
        self.flows: dict[int, Flow] = {}
        self.supplies: dict[int, tuple[Expr, Expr]] = {}
        self._connect()
        self._add_voltages()
        for b in region.branches:
            self.flows[b] = self._flow(b)
            self._first_tangents(b)
        for n in region.nodes:
            self._balance(n)
        self._share_in_loops()

    def _connect(self) -> None:
        """Each served node has one feed. A live branch that is no feed closes a loop."""
        program, region = self.program, self.region
        closers, spanning = {}, {}
        for b in region.branches:
            branch = self.network.branches[b]
            arcs = {(b, side): program.binary("feeds", branch.name, side) for side in region.directions(b)}
            self.feeds |= arcs
            spanning[b] = self.live[b] = xsum(arcs.values())
            if region.may_loop(b):
                closers[b] = program.binary("loops", branch.name)
                self.live[b] = spanning[b] + closers[b]
            for served in (self.served[n] for n in branch.ends if n in self.served):
                program.add(self.live[b] <= served if branch.switchable else self.live[b] == served)
        for n, served in self.served.items():
            if n not in region.held:
                program.add(xsum(self._feeds_of([n])) == served, "fed", self.network.nodes[n].name)
            elif n not in region.whole_sources:
                served.lb = 1
        for b, closer in closers.items() if region.limits.radial else ():
            self._within_bank(b, closer, spanning)

    def _feeds_of(self, nodes: Collection[int]) -> list[Var]:
        incident = (arc for n in nodes for arc in self.network.incident[n])
        return [
            self.feeds[b, side]
            for b, side, other in incident
            if other not in nodes and (b, side) in self.feeds
        ]

    def _within_bank(self, b: int, closer: Var, spanning: dict[int, Expr]) -> None:
        """A loop may close only where a path of feeds within the bank joins the branch's ends."""
        first, second = self.network.branches[b].ends
        net: dict[int, list[Any]] = {first: [-closer], second: [closer]}
        for other in self.region.layout.banks[b]:
            if other != b and other in spanning:
                path = self.program.var("path", b, other, lb=-1, ub=1)
                self.program.add(path <= spanning[other])
                self.program.add(-path <= spanning[other])
                for n, sign in zip(self.network.branches[other].ends, (1, -1), strict=True):
                    net.setdefault(n, []).append(sign * path)
        for terms in net.values():
            self.program.add(xsum(terms) == 0)

    def _add_voltages(self) -> None:
        self.square = {n: self._square(n) for n in self.region.nodes}

    def _square(self, n: int) -> Any:
        """A node's squared voltage while it is served, else 0."""
        (low, high), served = self.region.window, self.served[n]
        if not self.region.has_voltages:
            return served
        if n in self.region.held:
            if not low - _SLACK <= self.region.held[n] <= high + _SLACK:
                served.ub = 0
            return self.region.held[n] * served
        above = self.program.var("voltage", self.network.nodes[n].name, ub=max(high - low, 0))
        self.program.add(above <= (high - low) * served)
        return low * served + above

    def _square_while_live(self, b: int, n: int) -> Any:
        program, live, (low, high) = self.program, self.live[b], self.region.window
        if not self.region.has_voltages:
            return live
        if n in self.region.held:
            return self.region.held[n] * live
        if n in self.served and self.region.follows(b, n):
            return self.square[n]
        above = program.var("voltage", self.network.branches[b].name, n, ub=max(high - low, 0))
        program.add(above <= (high - low) * live)
        square = low * live + above
        if n in self.served:
            program.add(self.square[n] - square >= low * (self.served[n] - live))
            program.add(self.square[n] - square <= high * (self.served[n] - live))
        return square

    def _flow(self, b: int) -> Flow:
        program, region, branch = self.program, self.region, self.network.branches[b]
        p, q = (self._power(b, part) for part in (0, 1))
        first, second = (self._square_while_live(b, n) for n in branch.ends)
        first, z, loss = first * branch.ratio**-2, region.impedance(b), 0.0
        if region.limits.ac:
            most = region.most(b) ** 2 / max(region.window[0], 0.01) * max(branch.ratio, 1) ** 2
            loss = program.var("loss", branch.name)
            program.add(loss <= most * self.live[b])
        if region.has_voltages:
            drop = dot((2 * z.real, 2 * z.imag, -(abs(z) ** 2)), (p, q, loss))
            program.add(first - second == drop, "drop", branch.name)
        half = branch.shunt.conjugate() / 2 / region.base if region.limits.ac else 0j
        entering = (
            (dot((1, half.real), (p, first)), dot((1, half.imag), (q, first))),
            (
                dot((z.real, -1, half.real), (loss, p, second)),
                dot((z.imag, -1, half.imag), (loss, q, second)),
            ),
        )
        return Flow(p, q, loss, (first, second), entering)

    def _power(self, b: int, part: int) -> Var:
        """Active (0) or reactive (1) power toward the second end, within what each direction allows."""
        power = self.program.var("pq"[part], self.network.branches[b].name, lb=-math.inf)
        loop = self.live[b] - xsum(self.feeds.get((b, side), 0) for side in (0, 1))
        states, lower, upper = [loop], [-self.region.most(b)], [self.region.most(b)]
        for side in self.region.directions(b):
            least, most = self.region.span(b, side, part)
            states.append(self.feeds[b, side])
            lower.append(least if side else -most)
            upper.append(most if side else -least)
        self.program.add(dot(lower, states) <= power)
        self.program.add(dot(upper, states) >= power)
        return power

    def _balance(self, n: int) -> None:
        region, served, square = self.region, self.served[n], self.square[n]
        if n in region.held and n not in region.whole_sources:
            return
        demand, shunt = region.demand(n), self.network.nodes[n].shunt.conjugate() / region.base
        taken = [(demand, served), (shunt, square if region.limits.ac else served)]
        active, reactive = [], []
        for b, side, _ in self.network.incident[n]:
            while_open = square
            if b in self.flows:
                flow = self.flows[b]
                active.append(flow.entering[side][0])
                reactive.append(flow.entering[side][1])
                while_open = square - flow.squares[side] * (
                    1 if side else self.network.branches[b].ratio ** 2
                )
            if stub := region.stub(b, side):
                taken.append((stub.conjugate(), while_open))
        p = xsum([*active, *(power.real * term for power, term in taken)])
        q = xsum([*reactive, *(power.imag * term for power, term in taken)])
        if n not in region.held:
            self.program.add(p == 0, "active", self.network.nodes[n].name)
            self.program.add(q == 0, "reactive", self.network.nodes[n].name)
        elif region.capacity(n) < math.inf:
            self.supplies[n] = p, q
            self._limit_source(n, region.heading)

    def _share_in_loops(self) -> None:
        """Angles must add up around each loop too."""
        region, program, branches = self.region, self.program, self.network.branches
        angled = region.angled()
        reach = sum(abs(region.impedance(b)) * region.most(b) * branches[b].ratio for b in angled)
        reach *= region.taps**2
        angle: dict[int, Any] = {} if region.limits.ac else dict.fromkeys(region.held, 0.0)
        for b in angled:
            branch, z, flow = branches[b], region.impedance(b), self.flows[b]
            for n in (n for n in branch.ends if n not in angle):
                angle[n] = program.var("angle", self.network.nodes[n].name, lb=-reach, ub=reach)
            first, second = (angle[n] for n in branch.ends)
            turn = z.imag * flow.p - z.real * flow.q
            if region.limits.ac:  # Exact across a bank, whose units all see the same two voltages.
                gap = first - second - (0 if branch.coupler else branch.ratio) * turn
            else:
                gap = first * branch.ratio**-2 - second - turn
            free = reach * (1 + max(branch.ratio**-2, 1)) * (1 - self.live[b]) + (
                1e-6 if region.limits.ac else 0
            )
            program.add(gap <= free)
            program.add(-gap <= free)

    def _first_tangents(self, b: int) -> None:
        region = self.region
        for sign in {2 * side - 1 for side in region.directions(b)}:
            self._limit_branch(b, int(sign < 0), region.heading, math.sqrt(region.window[1]))
            for share in (0.15, 0.3, 0.5, 0.75) if region.limits.ac else ():
                self._bound_loss(b, sign * share * region.usual(b) * region.heading)

    def _limit_branch(self, b: int, side: int, heading: complex, voltage: float) -> None:
        rating, flow = self.region.rating(b), self.flows[b]
        if rating < math.inf:
            allowed = self.live[b]
            if self.region.limits.ac and self.network.branches[b].rated_by_current:
                allowed = (flow.squares[side] * (1 / voltage) + voltage * allowed) * 0.5
            p, q = flow.entering[side]
            self.program.add(dot((heading.real, heading.imag, -rating), (p, q, allowed)) <= 0, "rating", b)

    def _limit_source(self, n: int, heading: complex) -> None:
        p, q = self.supplies[n]
        self.program.add(heading.real * p + heading.imag * q <= self.region.capacity(n), "capacity", n)

    def _bound_loss(self, b: int, at: complex) -> None:
        """The tangent to loss ≥ |S|²/v² where S/v² is `at`."""
        flow = self.flows[b]
        slopes = 1, -2 * at.real, -2 * at.imag, abs(at) ** 2
        self.program.add(dot(slopes, (flow.loss, flow.p, flow.q, flow.squares[0])) >= 0, "loss", b)

    def tighten(self, solution: Solution) -> int:
        """Add the tangents that a solution lies beyond, and say how many."""
        region, added = self.region, 0
        for b, flow in self.flows.items():
            live = solution[self.live[b]]
            if live < 0.01:
                continue
            for side in (0, 1) if region.limits.ac else (0,):
                power = complex(*(solution[part] for part in flow.entering[side])) / live
                voltage = math.sqrt(max(solution[flow.squares[side]] / live, 0.01))
                current = region.limits.ac and self.network.branches[b].rated_by_current
                if abs(power) > region.rating(b) * (voltage if current else 1) * (1 + _SLACK):
                    self._limit_branch(b, side, cmath.rect(1, cmath.phase(power)), voltage)
                    added += 1
            if region.limits.ac and (square := solution[flow.squares[0]]) > 1e-3:
                power = complex(solution[flow.p], solution[flow.q])
                if (abs(power) ** 2 / square - solution[flow.loss]) * abs(region.impedance(b)) > 10 * _SLACK:
                    self._bound_loss(b, power / square)
                    added += 1
        for n, (p, q) in self.supplies.items():
            if abs(power := complex(solution[p], solution[q])) > region.capacity(n) * (1 + _SLACK):
                self._limit_source(n, power / abs(power))
                added += 1
        return added

    def forbid(self, solution: Solution, unfed: Collection[int]) -> None:
        """Rule out a solution's state, and any in which these nodes feed only each other."""
        terms = [*self.live.values(), *(self.served[n] for n in self.region.whole_sources)]
        self.program.add(xsum(1 - term if solution[term] > 0.5 else term for term in terms) >= 1, "other")
        for n in unfed:
            self.program.add(xsum(self._feeds_of(unfed)) >= self.served[n], "reached", n)

    def drop_twins(self) -> None:
        """Rule out states that differ from another only in their operations, where any are known."""

    def dark(self, unit: float) -> Expr:
        return xsum(self.region.weights[n] / unit * (1 - served) for n, served in self.served.items())

    def operations(self) -> Expr:
        counts: list[Any] = [1 - self.served[n] for n in self.region.whole_sources]
        for b, live in self.live.items():
            branch = self.network.branches[b]
            if not branch.closed:
                counts.append(live)
            elif branch.switchable:
                counts.append(opened := self.program.binary("opened", branch.name))
                for n in branch.ends:
                    self.program.add(opened >= self.served[n] - live)
        return xsum(counts)

    def allow_exits(self, allowed: bool) -> None:
        """Let the ties that leave the region be closed, or not."""
        for b in self.region.exits:
            for variable in self.live[b].expr:
                variable.ub = int(allowed)

    def state(self, solution: Solution) -> tuple[frozenset[int], frozenset[int]]:
        """The branches that a solution flips, and the nodes whose sources it opens."""

        def served(nodes: Iterable[int]) -> bool:
            return any(solution[self.served[n]] > 0.5 for n in nodes if n in self.served)

        flips = frozenset(
            b
            for b, live in self.live.items()
            if (solution[live] > 0.5) != self.network.branches[b].closed
            and served(self.network.branches[b].ends)
        )
        return flips, frozenset(n for n in self.region.whole_sources if not served([n]))
