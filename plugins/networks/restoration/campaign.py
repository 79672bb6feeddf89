"""Restores all the faults of a study within its time, in passes that each leave a whole plan."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, Literal, TypeAlias

from attrs import define, field

from firmgrid.compiler import Run
from firmgrid.plugins.networks.faults import Limits, Outage
from firmgrid.plugins.networks.network import Network
from firmgrid.plugins.networks.restoration.engine import Restoration, Restorer

Move: TypeAlias = Literal["search", "improve", "prove", "shorten"]
_Task: TypeAlias = tuple[Move, int, list[tuple[Outage, Restoration]]]

#: Seconds kept for sending the last plan.
_RESERVE = 0.2
#: Enough to prove a handful of faults on feeders of 30 nodes under AC.
_BUDGET = 5000


@define
class _Shared:
    """What each process needs to make its own restorer."""

    network: Network
    limits: Limits
    worth: Sequence[float] | None
    #: About how many nodes a first pass solves.
    work: int = 0
    _restorer: Restorer | None = field(default=None, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shared, (self.network, self.limits, self.worth, self.work)

    @property
    def restorer(self) -> Restorer:
        self._restorer = self._restorer or Restorer(self.network, self.limits, self.worth)
        return self._restorer


def _work(shared: _Shared, task: _Task, run: Run) -> list[Restoration]:
    move, effort, cases = task
    restorer, done = shared.restorer, []
    restorer.hurried = lambda: run.remaining < _RESERVE
    restorer.board.expect(shared.work)
    for fault, known in cases:
        if restorer.hurried():
            done.append(known)
        elif move == "search":
            done.append(restorer.search(fault))
        elif move == "improve":
            done.append(restorer.improve(fault, known, effort, run.seed))
        else:
            done.append((restorer.prove if move == "prove" else restorer.shorten)(fault, known, run, effort))
    return done


class Campaign:
    """The best restoration so far of each fault. `report` is called whenever they are worth offering."""

    def __init__(
        self,
        network: Network,
        limits: Limits,
        faults: Sequence[Outage],
        run: Run,
        worth: Sequence[float] | None = None,
    ) -> None:
        self.faults, self.run, self._shared = faults, run, _Shared(network, limits, worth)
        self.report: Callable[[], None] = lambda: None
        restorer, sizes = self._shared.restorer, [len(nodes) for nodes in network.circuits.nodes]
        self.restorations: list[Restoration] = []
        #: By fault, how many nodes it touches.
        self.sizes: list[int] = []
        for fault in faults:
            self.restorations.append(restorer.safe(fault))
            self.sizes.append(sum(sizes[circuit] for circuit in restorer.board.base))
        self._shared.work = 5 * sum(self.sizes)

    @property
    def bound(self) -> float:
        return math.fsum(restoration.bound for restoration in self.restorations)

    def search(self) -> None:
        """Give each fault a good state, without a solver."""
        self._pass("search", 0, range(len(self.faults)))
        hard = self._unproven()
        self._pass("improve", max(5, min(40, 4000 // max(len(hard), 1))), hard)

    def prove(self, *, shorten: bool, thorough: bool) -> None:
        """Prove each state the best, with more effort each time round so that no fault starves the others.

        Unless `thorough`, an AC study spends a fixed effort, on the faults that touch fewest nodes.
        """
        thorough |= not self._shared.limits.ac
        for effort in (1000, 20_000, 1_000_000) if thorough else (1000,):
            dark = math.fsum(restoration.dark for restoration in self.restorations)
            if dark - self.bound > self.run.gap * dark:
                self._pass(
                    "prove", effort, self._unproven() if thorough else self._affordable(self._unproven())
                )
        if shorten:
            long = [i for i, r in enumerate(self.restorations) if r.proven and not r.shortest]
            self._pass("shorten", 1000, long if thorough else self._affordable(long))

    def _affordable(self, chosen: list[int]) -> list[int]:
        """The smallest of these faults, while the squares of their sizes stay within the budget."""
        chosen = sorted(chosen, key=self.sizes.__getitem__)
        spent = accumulate(self.sizes[i] ** 2 for i in chosen)
        return [i for i, total in zip(chosen, spent, strict=True) if total <= _BUDGET]

    def _unproven(self) -> list[int]:
        return [i for i, restoration in enumerate(self.restorations) if not restoration.proven]

    def _pass(self, move: Move, effort: int, chosen: Sequence[int]) -> None:
        if not chosen or self.run.remaining < _RESERVE:
            return
        size = 1 + len(chosen) // 32 if move in ("search", "improve") else 1
        parts = [chosen[start : start + size] for start in range(0, len(chosen), size)]
        tasks: list[_Task] = [
            (move, effort, [(self.faults[i], self.restorations[i]) for i in part]) for part in parts
        ]
        # Each offer is checked whole, so a larger study offers less often.
        pause, reported, changed = 2 + sum(self.sizes) / 100_000, time.monotonic(), False
        for part, done in zip(parts, self.run.map(_work, self._shared, tasks), strict=True):
            for i, restoration in zip(part, done, strict=True):
                changed |= restoration != self.restorations[i]
                self.restorations[i] = restoration
            if changed and time.monotonic() > reported + pause:
                self.report()
                reported, changed = time.monotonic(), False
        if changed:
            self.report()
