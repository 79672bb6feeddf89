"""Bounds the loss, and finds any better state, by solving the program again as its tangents improve."""

from __future__ import annotations

import math

from firmgrid.compiler.program import Solution
from firmgrid.plugins.networks.reconfiguration.formulation import Formulation
from firmgrid.plugins.networks.reconfiguration.problem import path_between
from firmgrid.plugins.networks.reconfiguration.states import State, States

#: The largest network for which the program is built.
MOST_LINKS = 1500
_SEEDS, _ROUNDS = 30, 12


class Proof:
    """Every state that the program has ruled out has been solved, and is no better than `states.best`."""

    def __init__(self, states: States) -> None:
        self.states, self.run = states, states.run
        self.formulation = Formulation(states.problem, self.run.program())
        for state in sorted(states.known.values())[:_SEEDS]:
            self._touch(state, 0.05)

    def _touch(self, state: State, closeness: float) -> None:
        branches = self.states.problem.network.branches
        for (b, n), sending in self.states.sendings(state.ties).items():
            way, flows = (b, branches[b].ends.index(n)), self.formulation.flows[-1]
            if way in flows.arcs and b not in self.states.problem.banked:
                flows.touch(way, sending, closeness)

    def relax(self) -> None:
        """Bound the loss with switches that may be partly closed."""
        before = 0.0
        for _ in range(_ROUNDS):
            solution = self.formulation.program.solve(relax=True)
            self.states.bound(solution.bound)
            if self.states.settled or not solution.found:
                return
            added = self.formulation.refine(solution, 1e-3 * solution.objective)
            if not added or solution.objective < before * 1.0005:
                return
            before = solution.objective

    def branch(self, *, nodes: int | None = None, solves: float = math.inf, until_plan: bool = False) -> None:
        """Seek a better state until there is none, or one solve needs more than `nodes`."""
        while not self.states.settled and self.run.remaining and solves > 0:
            solves -= 1
            cutoff = (
                self.states.least_loss * (1 - 0.5 * self.run.gap)
                if self.states.least_loss < math.inf
                else None
            )
            solution = self.formulation.program.solve(cutoff=cutoff, nodes=nodes)
            if solution.found:
                self._learn(solution)
            self.states.bound(solution.bound)
            if solution.status != "optimal" or (until_plan and not self.states.best.excess):
                return

    def _learn(self, solution: Solution) -> None:
        ties = self.formulation.ties(solution)
        self.formulation.refine(solution, 1e-6 * solution.objective)
        if loop := self._loop(ties):
            self.formulation.forbid_loop(loop)
            return
        self._touch(self.states[ties], 1e-3)
        self.states.offer()
        self.formulation.exclude(ties)

    def _loop(self, ties: frozenset[int]) -> list[int]:
        """The branches of a loop that feeds itself, which one feeder for each node does not rule out."""
        problem, groups = self.states.problem, self.states.problem.sources_joined()
        closed, branches = [b for b in problem.links if b not in ties], problem.network.branches
        for b in closed:
            if not groups.join(*branches[b].ends):
                return [b, *path_between(problem.network, set(closed) - {b}, *branches[b].ends)]
        return []
