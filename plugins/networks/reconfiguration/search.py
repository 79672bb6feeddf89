"""Moves open points by annealing on estimates of the loss. A power flow judges every state that is kept."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from itertools import cycle

from firmgrid.compiler import Run
from firmgrid.plugins.networks.reconfiguration.exchanges import Loop, Tree, first_ties
from firmgrid.plugins.networks.reconfiguration.problem import Problem
from firmgrid.plugins.networks.reconfiguration.states import State, States
from firmgrid.plugins.networks.restoration import sweep

#: Temperatures, and the rise in loss that is worth a power flow, as shares of the loss per open point.
_HOT, _COLD, _MARGIN = 6.0, 0.02, 0.01
#: Annealing steps for each open point, over the whole network and over one neighbourhood.
_LONG, _SHORT = 300, 100
_STARTS = 8
_NEIGHBOURS = 12
#: For each open point: the tries that may fail in a row, and the power flows that are allowed.
_PATIENCE, _FLOWS = 1, 1000
#: Where limits bind, each try is followed by this many kicks.
_KICKS = 10
_MOST_WORK = 30_000_000


def searched(problem: Problem, run: Run) -> States:
    """The states that a search has solved."""
    states = States(problem, run)
    search = Search(states)
    search.improve()
    if not any(search.tree.loop(place).moves for place in search.places):
        states.bound(math.inf)  # There is no other state.
    return states


class Search:
    """It counts steps, and looks at the clock only to stop. The best state is `states.best`."""

    def __init__(self, states: States) -> None:
        self.states, self.run = states, states.run
        self.random = random.Random(self.run.seed)
        tree = Tree(states.problem, first_ties(states.problem))
        self.places = list(range(len(tree.ties)))
        self._limits_bind = False
        self._keep(tree)

    def improve(self) -> None:
        self._consider(self._polish(self._descend(self.tree.copy(), self.places), self.places))
        for _ in range(min(_STARTS, 1 + len(self.places) // 8)):
            self._restart()
        turns = cycle(self.random.sample(self.places, len(self.places)))
        failures = 0
        while failures < _PATIENCE * len(self.places) and self._may_go_on():
            before, place = self.state, next(turns)
            self._rework([place, *self._near(place)])
            gained = self.state.excess < before.excess or self.state.loss < before.loss * (1 - self.run.gap)
            failures = 0 if gained else failures + 1
        self._consider(self._polish(self.tree, self.places, _MARGIN * self._unit))

    def _restart(self) -> None:
        """Anneal the whole network, and then again among just the open points of that state and the best."""
        tree = self._anneal(self.tree.copy(), self.places, _LONG, _HOT)
        either, everywhere = self.state.ties.union(tree.ties), tree.free
        differing = [place for place in self.places if tree.ties[place] not in self.state.ties]
        tree.free = [b in either for b in range(len(everywhere))]
        self._anneal(tree, differing, _SHORT, _HOT / 10)
        tree.free = everywhere
        self._consider(self._polish(self._descend(tree, self.places), self.places))

    def _rework(self, region: list[int]) -> None:
        tree = self._anneal(self.tree.copy(), region, _SHORT, _HOT * 0.1 ** self.random.random())
        promising = tree.loss() < self._estimate + _MARGIN * self._unit
        if (promising or self.state.excess) and frozenset(tree.ties) not in self.states.known:
            self._consider(self._polish(tree, region))
        for _ in range(_KICKS if self._limits_bind else 0):
            self._consider(self._polish(self._kick(region), region))

    def _may_go_on(self) -> bool:
        states = self.states
        within = len(states.known) < _FLOWS * len(self.places) and states.work < _MOST_WORK
        return within and self.run.remaining > 0

    def _keep(self, tree: Tree) -> None:
        self.tree, self.state = tree.copy(), self.states[tree.ties]
        self.tree.load(self.states.drawn(self.state.ties))
        self._estimate = self.tree.loss()
        self._unit = self._estimate / max(len(self.places), 1)
        self._loops_on: dict[int, list[int]] = {}
        self.states.offer()

    def _consider(self, tree: Tree) -> None:
        if self.states[tree.ties] < self.state:
            self._keep(tree)

    def _descend(self, tree: Tree, places: list[int]) -> Tree:
        """Make each open point's best move, until none has one."""
        moved = True
        while moved and self.run.remaining:
            moved = False
            for place in places:
                loop = tree.loop(place)
                change, side, step = min(loop.moves, default=(0.0, 0, 0))
                if change < -1e-9 * self._unit:
                    tree.exchange(place, loop, side, step)
                    moved = True
        return tree

    def _anneal(self, tree: Tree, places: list[int], steps: int, hot: float) -> Tree:
        """Each step draws an open point's place on its loop afresh, with the odds of Boltzmann's law."""
        for stage in range(steps if self._unit else 0):
            heat = self._unit * hot * (_COLD / hot) ** (stage / steps)
            for place in places if self.run.remaining else ():
                loop = tree.loop(place)
                moves = [(0.0, -1, -1), *(move for move in loop.moves if move[0] < 10 * heat)]
                if len(moves) > 1:
                    least = min(moves)[0]
                    odds = [math.exp((least - move[0]) / heat) for move in moves]
                    _, side, step = self.random.choices(moves, odds)[0]
                    if side >= 0:
                        tree.exchange(place, loop, side, step)
        return self._descend(tree, places)

    def _near(self, place: int) -> list[int]:
        """The open points whose loops share most resistance with this one's, in the best state."""
        tree = self.tree
        if not self._loops_on:
            for other in self.places:
                for n in _nodes(tree.loop(other)):
                    self._loops_on.setdefault(n, []).append(other)
        shared: dict[int, float] = {}
        for n in _nodes(tree.loop(place)):
            for other in self._loops_on[n] if tree.via[n] >= 0 else ():
                shared[other] = shared.get(other, 0.0) + tree.resistance[tree.via[n]]
        shared.pop(place, None)
        return sorted(shared, key=lambda other: -shared[other])[:_NEIGHBOURS]

    def _kick(self, places: list[int]) -> Tree:
        """A few moves at random. Where limits bind, estimates lead back to a state that breaks them."""
        tree = self.tree.copy()
        for place in self.random.choices(places, k=self.random.randint(1, 3)):
            loop = tree.loop(place)
            if loop.moves:
                _, side, step = self.random.choice(sorted(loop.moves)[: self.random.choice([3, 6, 100])])
                tree.exchange(place, loop, side, step)
        return tree

    def _polish(self, tree: Tree, places: list[int], margin: float = 0.0) -> Tree:
        """Make single moves, each judged by a power flow, until none helps.

        A move is tried if its estimate is below `margin`.
        """
        state = self.states[tree.ties]
        while self._may_go_on():
            self._limits_bind |= state.excess > 0 and (self.state.excess > 0 or state.loss < self.state.loss)
            for _, place, loop, side, step in sorted(self._promising(tree, state, places, margin)):
                ties = state.ties ^ {tree.ties[place], tree.via[loop.sides[side][step]]}
                if not self._may_go_on():
                    return tree
                if self.states[ties] < state:
                    tree, state = tree.copy(), self.states[ties]
                    tree.exchange(place, loop, side, step)
                    break
                self._limits_bind |= self.states[ties].loss < min(state.loss, self.state.loss)
            else:
                break
        return tree

    def _promising(
        self, tree: Tree, state: State, places: list[int], margin: float
    ) -> Iterator[tuple[float, int, Loop, int, int]]:
        """Moves that may lower the loss or, while a limit is broken, that change the flow where it is."""
        troubled = self._troubled(tree, state) if state.excess else None
        for place in self.places if troubled else places:
            loop = tree.loop(place)
            if troubled is None:
                moves = [move for move in loop.moves if move[0] < margin - 1e-9 * self._unit]
            elif troubled.isdisjoint(_nodes(loop)):
                continue
            else:
                moves = [m for side in (0, 1) for m in [move for move in loop.moves if move[1] == side][:3]]
            yield from ((change, place, loop, side, step) for change, side, step in sorted(moves)[:6])

    def _troubled(self, tree: Tree, state: State) -> set[int]:
        """The nodes whose feeding branches bear on the tightest limit."""
        _, kind, where = state.stress
        ends = tree.ends[where] if kind == sweep.RATING else (where,)
        return {n for end in ends for n in tree.path(end)}


def _nodes(loop: Loop) -> list[int]:
    return loop.sides[0] + loop.sides[1]
