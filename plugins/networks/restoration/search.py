"""A search for a fault's best state, with no solver. Every move is tried under the study's own physics.

It closes a tie to each dark island, which settles most faults. Where that breaks a limit it moves open
points to shift load away, and where that fails too it sheds load and picks up again what fits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from random import Random

from firmgrid.plugins.networks.restoration import sweep
from firmgrid.plugins.networks.restoration.switchboard import Switchboard, Trial


class Search:
    """The moves of the fault that a board has begun. Once `hurried`, any state that holds will do."""

    def __init__(self, board: Switchboard, hurried: Callable[[], bool] = lambda: False) -> None:
        self.board, self.hurried = board, hurried
        self.layout, self.branches = board.layout, board.network.branches
        #: The least weight that can be dark, and the fewest operations that can feed all the rest.
        self.floor, self.fewest = 0.0, 0

    def first(self, known: Trial | None = None) -> Trial:
        """A state that holds. A `known` one is taken if closing ties is not enough."""
        whole = self.reconnect()
        if not whole.excess:
            return self.tidy(whole) if whole.operations > self.fewest else whole
        if known:
            return known
        shifted = self._shift(whole)
        if not shifted.excess:
            return self.tidy(shifted)
        starts = [whole] if shifted is whole or self.hurried() else [shifted, whole]
        return min((self.tidy(self.repair(start)) for start in starts), key=lambda trial: trial.rank)

    def repair(self, trial: Trial) -> Trial:
        """A state that holds, near one that may not."""
        return self._grow(self.shed(trial), Random(0))

    def improve(self, best: Trial, rounds: int, random: Random) -> Trial:
        """Darken a little near some open points and feed it again in another order, as long as that helps."""
        current, idle = best, 0
        while idle < rounds and best.dark > self.floor and not self.hurried():
            trial, idle = current, idle + 1
            for _ in range(random.randint(1, 3)):
                trial = self._ruin(trial, random)
            trial = self._grow(self.shed(trial), random)
            if trial.dark <= current.dark:
                current = trial
            if trial.rank < best.rank:
                best, idle = trial, idle if trial.dark == best.dark else 0
        return self.tidy(best)

    def tidy(self, trial: Trial) -> Trial:
        """Undo the operations that serve no purpose, singly and in pairs."""
        closed = self.layout.closed
        while not self.hurried():
            flips = sorted(trial.flips)
            pairs = ({a, b} for a, b in combinations(flips, 2) if closed[a] != closed[b])
            options = (self._try(trial, undone) for undone in (*({b} for b in flips), *pairs))
            better = next(
                (option for option in options if not option.excess and option.dark <= trial.dark), None
            )
            if better is None:
                break
            trial = self.normalised(better)
        return trial

    def _try(self, trial: Trial, toggled: Iterable[int]) -> Trial:
        """The state with some branches toggled. It never holds if it feeds the node of an opened source."""
        option = self.board.attempt(trial.flips.symmetric_difference(toggled), trial.shut)
        return option._replace(excess=sweep.LOOPED) if any(map(self.board.live, trial.shut)) else option

    def _open_points(self, trial: Trial) -> list[tuple[int, int]]:
        """Each open branch that may be closed, with the number of its ends that are live."""
        board, closed = self.board, self.layout.closed
        board.show(trial)
        points = (self.layout.ties_at(board.active) | trial.flips) - board.isolation.barred
        return [
            (b, sum(map(board.live, self.branches[b].ends)))
            for b in sorted(points)
            if closed[b] == (b in trial.flips)
        ]

    def reconnect(self) -> Trial:
        """Feed all that can be reached, each island by its least strained tie; set `floor` and `fewest`."""
        trial = self.board.attempt(frozenset())
        zone = math.fsum(self.board.weights[n] for n in self.board.isolation.zone)
        while trial.dark > zone * (1 + 1e-12):
            options = [self._try(trial, [b]) for b, live in self._open_points(trial) if live == 1]
            if not options:
                break
            gaining = [option for option in options if option.dark < trial.dark]
            self.fewest += bool(gaining)
            trial = min(gaining or options, key=lambda option: (option.excess, option.stress))
        self.floor = trial.dark
        return trial

    def _path(self, n: int) -> list[int]:
        """The branches from a live node up to its source."""
        path = []
        while (b := self.board.via(n)) is not None and b >= 0:
            path.append(b)
            n = sum(self.branches[b].ends) - n
        return path

    def _shift(self, trial: Trial) -> Trial:
        """Move open points, each time the one that relieves most, until the limits hold or nothing helps."""
        while trial.excess and not self.hurried():
            best = min(self._shifts(trial), key=lambda o: (o.excess, o.operations, o.stress), default=trial)
            if best.excess > 0.99 * trial.excess:
                break
            trial = best
        return trial

    def _shifts(self, trial: Trial) -> Iterator[Trial]:
        loops = [
            (b, [self._path(n) for n in self.branches[b].ends])
            for b, live in self._open_points(trial)
            if live == 2
        ]
        for tie, (one, other) in loops:
            if not self.board.limits.radial or self.branches[tie].coupler or tie in self.layout.banks:
                yield self._try(trial, [tie])
            shared = set(one) & set(other)
            for path in (one, other):
                least = trial.excess
                for b in (b for b in path if b not in shared and self.layout.switchable[b]):
                    yield (option := self._try(trial, [tie, b]))
                    if option.excess > least * (1 + 1e-9) or self.hurried():  # Shifting more only adds to it.
                        break
                    least = option.excess

    def shed(self, trial: Trial) -> Trial:
        """Darken the far ends of what is strained, until the limits hold."""
        while trial.excess:
            strained = self._strained(trial)
            share = 1.0 if self.hurried() else min(max(trial.stress, 0.0), 2.0) / 4
            trial = self.darken(trial, strained[-max(1, int(share * len(strained))) :])
        return trial

    def _strained(self, trial: Trial) -> list[int]:
        """The nodes whose loss would ease the tightest limit, from the source outward."""
        board = self.board
        board.show(trial)
        forest, top = board.forest, trial.where
        if trial.kind == sweep.RATING:
            top = max(self.branches[top].ends, key=lambda n: forest.place[n])
        elif trial.kind != sweep.CAPACITY:
            path = self._path(top)
            outward = [max(self.branches[b].ends, key=lambda n: forest.place[n]) for b in reversed(path)]
            if found := self._sheddable(outward):
                return found
        order = [int(n) for n in forest.order[: board.count]]
        while True:
            below = {top: None}
            for n in order[forest.place[top] :]:
                if forest.parent[n] in below:
                    below[n] = None
            if (found := self._sheddable(below)) or forest.parent[top] < 0:
                return found or [top]
            top = int(forest.parent[top])

    def _sheddable(self, nodes: Iterable[int]) -> list[int]:
        """Those of the nodes that can be darkened without opening a source."""
        board = self.board
        held = {
            m
            for n in board.forest.order[: board.count]
            if board.forest.via[n] < 0
            for m in self.layout.section[n]
        }
        return [n for n in nodes if n not in held]

    def _boundary(self, trial: Trial, nodes: set[int]) -> set[int]:
        """The closed branches that lead out of a set of nodes."""
        closed, barred, incident = (
            self.layout.closed,
            self.board.isolation.barred,
            self.board.network.incident,
        )
        outward = (b for n in nodes for b, _, other in incident[n] if other not in nodes)
        return {b for b in outward if closed[b] != (b in trial.flips) and b not in barred}

    def darken(self, trial: Trial, nodes: Iterable[int]) -> Trial:
        """The state without these nodes' sections, and without what is fed through them."""
        lost = {m for n in nodes for m in self.layout.section[n]}
        shut = trial.shut.union(n for n in lost if self.board.capacity(n))
        return self.normalised(self.board.attempt(trial.flips ^ self._boundary(trial, lost), shut))

    def normalised(self, trial: Trial) -> Trial:
        """The same state, with every switch between dark nodes left as it was."""
        self.board.show(trial)
        needed = frozenset(b for b in trial.flips if any(map(self.board.live, self.branches[b].ends)))
        return trial if needed == trial.flips else self.board.attempt(needed, trial.shut)

    def _ruin(self, trial: Trial, random: Random) -> Trial:
        ends = [n for b, _ in self._open_points(trial) for n in self.branches[b].ends if self.board.live(n)]
        path = self._path(random.choice(ends)) if ends else []
        path = [b for b in path if self.layout.switchable[b]]
        if not path:
            return trial
        return self.normalised(self._try(trial, [path[min(int(random.expovariate(0.4)), len(path) - 1)]]))

    def _grow(self, trial: Trial, random: Random) -> Trial:
        """Feed one dark section after another, while the limits hold."""
        refused: set[int] = set()
        while not self.hurried():
            points = [(b, live) for b, live in self._open_points(trial) if b not in refused]
            frontier = [b for b, live in points if live == 1]
            if not frontier:
                break
            b = random.choice(frontier)
            option, far = self._extend(trial, b)
            if option.excess:
                refused.add(b)
            else:
                trial = self._paralleled(option, far)
        return trial

    def _extend(self, trial: Trial, b: int) -> tuple[Trial, int]:
        """The state that also feeds the section at a branch's dark end, and that end."""
        self.board.show(trial)
        far = min(self.branches[b].ends, key=self.board.live)
        return self._try(trial, {b} | self._boundary(trial, set(self.layout.section[far]))), far

    def obstacle(self, trial: Trial) -> Trial | None:
        """Of the states that feed one more section with weight, the one that comes nearest to holding."""
        trial = self._grow(trial, Random(0))
        options = [self._extend(trial, b)[0] for b, live in self._open_points(trial) if live == 1]
        return min((o for o in options if 0 < o.excess < sweep.LOOPED), key=lambda o: o.stress, default=None)

    def _paralleled(self, trial: Trial, n: int) -> Trial:
        """Close again what normally runs in parallel to a node that has just been fed."""
        for b, _, _ in self.board.network.incident[n]:
            if (
                b in trial.flips
                and self.layout.closed[b]
                and (b in self.layout.banks or not self.board.limits.radial)
            ):
                option = self._try(trial, [b])
                trial = trial if option.excess else option
        return trial
