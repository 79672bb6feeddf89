"""The loss and the limits of radial states, by the restoration engine's power flow, and the best so far."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from firmgrid.compiler import Limit, Need, Note, Run, Shortfall
from firmgrid.plugins.networks.reconfiguration.problem import Problem
from firmgrid.plugins.networks.restoration import sweep
from firmgrid.plugins.networks.restoration.wiring import sweep_arrays

#: After solving this many nodes, Numba has paid for its start, given time for it to compile.
_WORTH_COMPILING, _SECONDS_TO_COMPILE = 400_000, 15


class State(NamedTuple):
    """A set of open points that has been solved. States compare by merit, the best first."""

    #: By how much limits are broken in all. It is 0 where the state holds.
    excess: float
    #: In kW, rounded so that states with the same flows compare by their changes.
    loss: float
    changes: int
    #: The tightest limit: its excess, and its kind and place as `sweep` gives them.
    stress: tuple[float, int, int]
    ties: frozenset[int]


class States:
    """Solves states, remembers them, and offers the best."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.known: dict[frozenset[int], State] = {}
        self.best = State(math.inf, math.inf, 0, (0.0, 0, 0), frozenset())
        #: How many nodes have been solved.
        self.work = 0
        #: Whether the best state is proven to be optimal, or no state to hold.
        self.settled = False
        network = problem.network
        self._wiring, self._setting, self._forest = sweep_arrays(network, [0.0] * len(network.nodes))
        self._setting.active[:] = [True] * len(self._setting.active)
        self._setting.demand[:] = [node.load - node.generation for node in network.nodes]
        self._setting.rating[:] = [branch.rating for branch in network.branches]
        opened = network.with_open(network.branch_index)
        self._setting.stub[:] = [
            0j if b.open[side] else b.stub(side) for b in opened.branches for side in (0, 1)
        ]
        self._weigh: Callable[..., Any] = sweep.weigh
        self._sources: Any = list(network.sources_at)
        self._today = self._ties = frozenset(b for b in problem.free if not network.branches[b].closed)
        self._solved = self._converged = False
        self._count, self._offered = 0, self.best

    def __getitem__(self, ties: Collection[int]) -> State:
        ties = frozenset(ties)
        if ties not in self.known:
            self.known[ties] = self._solve(ties)
            self.best = min(self.best, self.known[ties])
        return self.known[ties]

    def offer(self) -> None:
        if not self.best.excess and self.best is not self._offered:
            self._offered, branches = self.best, self.problem.network.branches
            fixed = {b for b, branch in enumerate(branches) if not branch.closed} - self.problem.free
            self.run.offer({"open": [{"element": branches[b].name} for b in sorted(self.best.ties | fixed)]})

    @property
    def least_loss(self) -> float:
        return math.inf if self.best.excess else self.best.loss

    def bound(self, others: float) -> None:
        """Report that no state that has not been solved loses less than this."""
        bound = max(min(others, self.least_loss), 0.0)
        if bound < math.inf:
            self.run.bound(bound)
        self.settled |= bound >= self.least_loss * (1 - self.run.gap)

    def explain(self) -> None:
        """Say why there is no plan, if there is none."""
        if self.best.excess and self.settled:
            none = Note("no-state", "No open points keep the network within its limits.")
            self.run.infeasible([none, self._obstacle()])
        elif self.best.excess:
            self.run.explain([self._obstacle()])

    def _sweep(self, *, ac: bool, limited: bool) -> tuple[float, tuple[float, int, int]]:
        limits = self.problem.limits
        rules = ac, False, float(limits.min_voltage), float(limits.max_voltage)
        self.work += len(self.problem.network.nodes)
        self._count, _, excess, stress, kind, where = self._weigh(
            self._wiring, self._setting, self._forest, self._sources, self._count, rules
        )
        self._converged = excess < sweep.DIVERGED
        return (excess if limited or not self._converged else 0.0), (stress, kind, where)

    def _solve(self, ties: frozenset[int]) -> State:
        self._compile_if_it_pays()
        for b in ties ^ self._ties:
            self._setting.closed[b] = b not in ties
        self._ties, self._solved, limits = ties, True, self.problem.limits
        excess, stress = self._sweep(ac=limits.ac, limited=True)
        loss = 0.0
        if self.problem.network.has_impedances:
            excess += 0.0 if limits.ac else self._sweep(ac=True, limited=False)[0]
            loss = 1000 * self._loss() if self._converged else math.inf
        return State(float(f"{excess:.7g}"), float(f"{loss:.9g}"), len(ties - self._today), stress, ties)

    def _compile_if_it_pays(self) -> None:
        if self._weigh is sweep.weigh and self.work > _WORTH_COMPILING:
            if self.run.remaining < _SECONDS_TO_COMPILE:
                return
            import numpy as np

            self.offer()
            self._weigh, self._sources = sweep.compiled(), np.array(self._sources)
            self._wiring = sweep.Wiring(*map(np.array, self._wiring))
            self._setting = sweep.Setting(*map(np.array, self._setting))
            self._forest = sweep.Forest(*map(np.array, self._forest))

    def _loss(self) -> float:
        """The sum over branches, since supply less demand would lose digits."""
        import numpy as np

        forest, count = self._forest, self._count
        live = np.asarray(forest.order[:count])
        fed = live[np.asarray(forest.via)[live] >= 0]
        loss = np.asarray(forest.series)[fed].real @ abs(np.asarray(forest.current)[fed]) ** 2
        tap, voltage = np.asarray(forest.tap)[live], np.asarray(forest.voltage)[live]
        leakage = np.asarray(forest.admittance)[live] - np.asarray(self._wiring.shunt)[live] * tap**2
        loss += leakage.real @ abs(voltage) ** 2
        for b, current in zip(forest.chords[: len(self.problem.chords)], forest.chord_current, strict=False):
            branch = self.problem.network.branches[b]
            loss += branch.impedance.real * abs(current / forest.tap[branch.ends[1]]) ** 2
        return float(loss)

    def _show(self, ties: frozenset[int]) -> bool:
        """Make the sweep's arrays hold a state's AC flow, and say whether it has one."""
        if not self._solved or ties != self._ties:
            self._solve(ties)
        return self._converged and self.problem.network.has_impedances

    def drawn(self, ties: frozenset[int]) -> list[complex]:
        """The current that each node draws; at nominal voltage, where the state has no AC flow."""
        import numpy as np

        demand, forest = np.asarray(self._setting.demand), self._forest
        if not self._show(ties):
            return list(demand.conj().tolist())
        voltage = np.where(np.asarray(forest.place) >= 0, forest.voltage, 1.0)
        return list(((demand / voltage).conj() + np.asarray(forest.admittance) * voltage).tolist())

    def sendings(self, ties: frozenset[int]) -> dict[tuple[int, int], complex]:
        """By branch and the node that feeds it, the power that enters its impedance, over v² there."""
        forest, found = self._forest, {}
        for n in forest.order[: self._count] if self._show(ties) else ():
            if (b := int(forest.via[n])) >= 0:
                above, second = int(forest.parent[n]), self.problem.network.branches[b].ends[1]
                ratio = complex(forest.current[n] / forest.voltage[above]).conjugate()
                found[b, above] = ratio / float(forest.tap[second]) ** 2
        return found

    def _obstacle(self) -> Shortfall | Note:
        """What the best state fails by."""
        network, limits = self.problem.network, self.problem.limits
        over, kind, where = self.best.stress
        situation = "with the best open points that were found"
        if self.best.excess >= sweep.DIVERGED:
            message = (
                "The AC power flow converges with no open points that were tried; the load is too great."
            )
            return Note("no-convergence", message)
        if kind in (sweep.RATING, sweep.CAPACITY):
            pool = [network.sources[s] for s in network.sources_at.get(where, ())]
            element = network.branches[where] if kind == sweep.RATING else pool[0]
            size = network.branches[where].rating if kind == sweep.RATING else sum(s.capacity for s in pool)
            limit = Limit(f"it is loaded to {1 + over:.1%}")
            return Shortfall(Need(element.name, "MVA", situation, element.span), over * size, [limit])
        self._show(self.best.ties)
        self._sweep(ac=limits.ac, limited=True)
        self._solved = False
        node, level = network.nodes[where], self._forest.level[where]
        low = kind == sweep.LOW_VOLTAGE
        bound = (
            f"below min_voltage {limits.min_voltage:g}"
            if low
            else f"above max_voltage {limits.max_voltage:g}"
        )
        message = f"Node {node.name} is at {level:.4f} pu, {bound}, {situation}."
        return Note("low-voltage" if low else "high-voltage", message, node.span)
