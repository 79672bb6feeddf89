"""Proves a fault's state the best, or finds a better one, by tightening and widening its program."""

from __future__ import annotations

import math
from collections.abc import Callable

from firmgrid.compiler import Run
from firmgrid.compiler.program import Solution
from firmgrid.plugins.networks.restoration import lean, sweep
from firmgrid.plugins.networks.restoration.program import FaultProgram
from firmgrid.plugins.networks.restoration.region import Region
from firmgrid.plugins.networks.restoration.search import Search
from firmgrid.plugins.networks.restoration.switchboard import Trial

#: A region takes in its neighbours' neighbours while it has fewer nodes than this. The search of so small
#: a region takes no longer than its linear relaxation.
_SMALL = 40
#: Building a program for more nodes than this would not end in any useful time.
_TOO_LARGE = 3000


class Proof:
    """One fault's proof. `best` always holds, and `bound` is always valid."""

    def __init__(self, search: Search, best: Trial, run: Run, effort: int) -> None:
        """`effort` limits each solve's branch-and-bound nodes, and the number of solves.

        With 0, only the linear relaxation is solved, for its bound.
        """
        self.search, self.board, self.best, self.run = search, search.board, best, run
        self.effort, self._solves = effort, 10 + effort // 50
        self.circuits = self._neighbourhood()
        self.bound = 0.0

    def _neighbourhood(self) -> set[int]:
        board, layout = self.board, self.board.layout
        circuits, count = set(board.base), -1
        while count < 0 or count < len(layout.nodes_of(circuits)) < _SMALL:
            count = len(layout.nodes_of(circuits))
            circuits = layout.with_neighbours(circuits)
        return circuits | board.circuits_of(self.best.flips, self.best.shut)

    def least_dark(self) -> bool:
        """Seek less dark load, and say whether there is none."""
        zone = math.fsum(self.board.weights[n] for n in self.board.isolation.zone)

        def aim(states: FaultProgram) -> Callable[[], float]:
            states.drop_twins()
            states.program.minimise(states.dark(1.0) + zone)
            step = _granule([self.board.weights[n] for n in states.served])
            return lambda: (
                self.best.dark - max(0.99 * step, 0.5 * self.run.gap * self.best.dark, 1e-8 * self.best.dark)
            )

        return self._close(aim)

    def fewest_operations(self) -> bool:
        """Seek fewer operations with no more load dark, and say whether there are none."""
        zone = math.fsum(self.board.weights[n] for n in self.board.isolation.zone)

        def aim(states: FaultProgram) -> Callable[[], float]:
            unit = max(self.board.weights[n] for n in states.served) or 1.0
            states.program.add(states.dark(unit) <= (self.best.dark - zone) / unit + 1e-9, "dark")
            states.program.minimise(states.operations())
            return lambda: self.best.operations - 0.5

        return self._close(aim)

    def _close(self, aim: Callable[[FaultProgram], Callable[[], float]]) -> bool:
        """Solve ever larger regions until no solution is below the cutoff that `aim` sets."""
        while self.run.remaining > 0:
            region = Region(self.board, self.circuits)
            self.circuits = set(region.circuits)
            if not region.nodes or len(region.nodes) > _TOO_LARGE:
                return not region.nodes
            states = (lean.LeanProgram if lean.suits(region) else FaultProgram)(region, self.run.program())
            _tune(states)
            cutoff = aim(states)
            if not self.effort or len(region.nodes) >= _SMALL:
                self._polish(states)
            if not self.effort:
                return self.bound >= cutoff()
            # Stay inside at first: then an exit is taken only where it leads to something better.
            for exits in (False, True) if region.exits else (True,):
                states.allow_exits(exits)
                closed = self._exhaust(states, cutoff, bounding=exits)
                if self.circuits != region.circuits:
                    break
            else:
                return closed
        return False

    def _polish(self, states: FaultProgram) -> None:
        """Add tangents where the linear relaxation needs them, which is cheaper than after a search."""
        for _ in range(6 if self.board.limits.ac else 0):
            solution = states.program.solve(relax=True)
            self.bound = max(self.bound, solution.bound if solution.found else 0.0)
            if not solution.found or not states.tighten(solution):
                break

    def _exhaust(self, states: FaultProgram, cutoff: Callable[[], float], *, bounding: bool) -> bool:
        """Take or rule out each solution below the cutoff, until none is left or the region must grow."""
        while self._solves > 0 and self.circuits == states.region.circuits:
            self._solves -= 1
            solution = states.program.solve(cutoff=cutoff(), nodes=self.effort)
            if bounding:
                self.bound = max(self.bound, min(solution.bound, cutoff()))
            if not solution.found:
                return solution.status == "infeasible"
            true = self._examine(states, solution)
            if true and solution.status == "optimal":
                return True
            if solution.status != "optimal" and (true or solution.objective > cutoff()):
                break
        return False

    def _examine(self, states: FaultProgram, solution: Solution) -> bool:
        """Try a solution under the true physics, and say whether it is what the program took it for."""
        board, region = self.board, states.region
        trial = board.attempt(*states.state(solution))
        unfed = {n for n, served in states.served.items() if solution[served] > 0.5 and not board.live(n)}
        for b in trial.flips.intersection(region.exits):
            self.circuits |= board.layout.touched[b]
        if trial.excess and trial.kind == sweep.CAPACITY:
            self.circuits |= board.network.touched(nodes=[trial.where])
        true = not trial.excess and not any(board.weights[n] for n in unfed)
        found = self.search.tidy(self.search.repair(trial) if trial.excess else self.search.normalised(trial))
        self.best = min(self.best, found, key=lambda state: state.rank)
        if not true:
            states.tighten(solution)
            states.forbid(solution, unfed)
        return true and self.circuits == region.circuits


def _tune(states: FaultProgram) -> None:
    """The search has given a cutoff, so what is left is to refute, and for that cheap nodes serve best."""
    states.program.model.cuts, states.program.model.preprocess = 0, 0
    states.program.tune(heur="off", strong="1", trust="1")


def _granule(weights: list[float]) -> float:
    """The step in which any sum of the weights moves, or 0."""
    thousandths = [round(1000 * weight) for weight in weights]
    exact = all(
        abs(1000 * weight - whole) <= 1e-9 * whole for weight, whole in zip(weights, thousandths, strict=True)
    )
    return math.gcd(*thousandths) / 1000 if exact else 0.0
