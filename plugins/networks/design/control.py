"""A design in the hands of the restoration engine, which numbers only the branches that are built."""

from __future__ import annotations

from typing import NamedTuple

from attrs import evolve

from firmgrid.compiler import Run
from firmgrid.plugins.networks.design.cases import FaultCase
from firmgrid.plugins.networks.design.elements import Built, Elements
from firmgrid.plugins.networks.restoration.engine import Restoration, Restorer


class State(NamedTuple):
    """A state that is within the limits."""

    closed: frozenset[int]
    #: The loaded nodes that are dark, the fault's zone included.
    dark: frozenset[int]
    restoration: Restoration


class ControlRoom:
    """One design in one normal state. If it is `strict`, every load counts, whatever its priority."""

    def __init__(self, elements: Elements, built: Built, normal: frozenset[int], strict: bool) -> None:
        self._elements, self._normal = elements, normal
        present = elements.present(built)
        self._branches, self._sources = sorted(present - elements.sources), present & elements.sources
        self._place = {b: place for place, b in enumerate(self._branches)}
        self._local_normal = {self._place[b] for b in normal if b in self._place}
        #: The names of the branches that are normally open.
        self.open = elements.names(b for b in self._branches if b not in normal)
        network = elements.network.as_built(set(elements.names(built))).with_open(set(self.open))
        if strict:
            network = evolve(network, nodes=tuple(node._replace(priority=1.0) for node in network.nodes))
        self._restorer = Restorer(network, elements.problem.limits)

    def holds(self, case: FaultCase, closed: frozenset[int]) -> bool:
        return self._restorer.assess(case.fault, self._local(closed)).holds

    def adopt(self, case: FaultCase, closed: frozenset[int]) -> State | None:
        """The steps to a state, or None if it does not hold."""
        local = self._local(closed)
        if not self._restorer.assess(case.fault, local).holds:
            return None
        return self._state(case, self._restorer.adopt(case.fault, local))

    def restore(self, case: FaultCase, start: frozenset[int] | None = None) -> State:
        """The engine's own state, or that of `start` without its needless steps, whichever is better."""
        return self._state(case, self._restorer.search(case.fault, start and self._local(start)))

    def prove(self, case: FaultCase, run: Run) -> State:
        return self._state(case, self._restorer.prove(case.fault, self._restorer.search(case.fault), run))

    def _local(self, closed: frozenset[int]) -> set[int]:
        return self._local_normal ^ {self._place[b] for b in closed ^ self._normal if b in self._place}

    def _state(self, case: FaultCase, restoration: Restoration) -> State:
        elements = self._elements
        closed = self._normal.symmetric_difference(self._branches[place] for place in restoration.flips)
        closed -= case.lost | elements.around(case.zone)
        if case.fault.load_scale and restoration.dark <= restoration.zone * (1 + 1e-12):
            return State(closed, case.zone & elements.loaded, restoration)
        live = {elements.source(e).node for e in self._sources - case.lost} - case.zone - restoration.shut
        pending = list(live)
        for n in pending:
            for b, other in elements.neighbours[n]:
                if b in closed and other not in live:
                    live.add(other)
                    pending.append(other)
        return State(closed, elements.loaded - live, restoration)
