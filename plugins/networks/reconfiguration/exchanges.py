"""What moving an open point would save, if each node went on drawing the current that it draws now.

Closing a tie makes one loop. If a branch that carries the current J is then opened, the loss changes by
R·|J|² − 2·Re(conj(J)·E), where R is the loop's resistance, and E is the resistive drop down J's side of the
loop less that down the other (Civanlar et al., 1988).
"""

from __future__ import annotations

import copy
from collections.abc import Collection, Sequence
from typing import NamedTuple

from firmgrid.plugins.networks.reconfiguration.problem import Problem


class Loop(NamedTuple):
    """The loop of one tie."""

    #: From each of the tie's ends up to where they meet, the nodes whose feeding branch is on the loop.
    sides: tuple[list[int], list[int]]
    #: For each branch that could be opened instead, the change in loss, its side and its place on that side.
    moves: list[tuple[float, int, int]]


class Tree:
    """A radial state. All sources hang on one root, and each open point keeps its place in `ties`."""

    def __init__(self, problem: Problem, ties: Collection[int]) -> None:
        network, root = problem.network, len(problem.network.nodes)
        self.ties = sorted(ties)
        self.ends = [branch.ends for branch in network.branches]
        # The last entries stand for the branch -1, between a source and the root.
        self.free = [b in problem.free for b in range(len(self.ends))] + [False]
        # Banked units share their current, and there are mostly two.
        self.resistance = [
            branch.impedance.real / (2 if b in problem.banked else 1)
            for b, branch in enumerate(network.branches)
        ] + [0.0]
        self.parent, self.via, self.current = [root] * (root + 1), [-1] * (root + 1), [0j] * (root + 1)
        closed, queue = set(problem.links).difference(ties), list(network.sources_at)
        for n in queue:
            for b, _, other in network.incident[n]:
                if b in closed and b != self.via[n]:
                    self.parent[other], self.via[other] = n, b
                    queue.append(other)
        self._root = root

    def copy(self) -> Tree:
        twin = copy.copy(self)
        twin.ties, twin.parent, twin.via, twin.current = (
            self.ties[:],
            self.parent[:],
            self.via[:],
            self.current[:],
        )
        return twin

    def load(self, drawn: Sequence[complex]) -> None:
        """Set the current that each node draws."""
        self.current = current = [*drawn, 0j]
        parent, waiting = self.parent, [0] * len(current)
        for above in parent:
            waiting[above] += 1
        ready = [n for n, count in enumerate(waiting) if not count]
        for n in ready:
            current[parent[n]] += current[n]
            waiting[parent[n]] -= 1
            if not waiting[parent[n]]:
                ready.append(parent[n])

    def loss(self) -> float:
        return sum(
            self.resistance[b] * abs(flow) ** 2 for b, flow in zip(self.via, self.current, strict=True)
        )

    def path(self, n: int) -> list[int]:
        """The nodes from this one up to its source."""
        nodes, parent, root = [], self.parent, self._root
        while n != root:
            nodes.append(n)
            n = parent[n]
        return nodes

    def loop(self, place: int) -> Loop:
        via, current, resistance, free = self.via, self.current, self.resistance, self.free
        tie = self.ties[place]
        first, second = map(self.path, self.ends[tie])
        while first and second and first[-1] == second[-1]:
            del first[-1], second[-1]
        around, drop = resistance[tie], 0j
        for n in first:
            r = resistance[via[n]]
            around += r
            drop += r * current[n]
        for n in second:
            r = resistance[via[n]]
            around += r
            drop -= r * current[n]
        moves = []
        for side, nodes, pull in ((0, first, 2 * drop), (1, second, -2 * drop)):
            for step, n in enumerate(nodes):
                if free[via[n]]:
                    moved = current[n]
                    moves.append((((around * moved - pull) * moved.conjugate()).real, side, step))
        return Loop((first, second), moves)

    def exchange(self, place: int, loop: Loop, side: int, step: int) -> None:
        """Close a tie, and open a branch of its loop."""
        parent, via, current = self.parent, self.via, self.current
        losing, gaining = loop.sides[side], loop.sides[1 - side]
        moved = current[losing[step]]
        for n in gaining:
            current[n] += moved
        for n in losing[step + 1 :]:
            current[n] -= moved
        branch, flow = self.ties[place], moved
        above = self.ends[branch][1 - side]
        for n in losing[: step + 1]:
            parent[n], above = above, n
            via[n], branch = branch, via[n]
            current[n], flow = flow, moved - current[n]
        self.ties[place] = branch


def first_ties(problem: Problem) -> list[int]:
    """The open points of a radial state: today's, if today's state is radial."""
    branches, groups = problem.network.branches, problem.sources_joined()
    order = sorted(
        problem.links, key=lambda b: (b in problem.free, not branches[b].closed, branches[b].impedance.real)
    )
    return [b for b in order if not groups.join(*branches[b].ends)]
