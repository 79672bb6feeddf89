"""How a design fares in one fault case, and in all of them."""

from __future__ import annotations

import math
from typing import NamedTuple

from firmgrid.plugins.networks.design.cases import FaultCase
from firmgrid.plugins.networks.design.cuts import Charge, Cut
from firmgrid.plugins.networks.design.elements import Built, Elements


class Finding(NamedTuple):
    """How a design fares in one case. It stands for all designs that have `needs` and lack `helpful`."""

    case: FaultCase
    #: Where its state differs from today's closed branches. None if it has no state.
    changes: frozenset[int] | None = None
    #: The price of its dark load.
    dark: float = 0.0
    needs: frozenset[int] = frozenset()
    #: Elements that are not built, and might do some good.
    helpful: frozenset[int] = frozenset()
    cuts: tuple[Cut, ...] = ()
    charges: tuple[Charge, ...] = ()
    #: Whether the cuts and charges account for all that is wrong. Else a state may have been missed.
    settled: bool = True
    #: The loaded nodes that have no path to a source.
    cut_off: frozenset[int] = frozenset()
    #: Whether it took programs to show that load must be dark. Their cuts say little of other designs.
    by_program: bool = False

    @property
    def failed(self) -> bool:
        return self.changes is None

    @property
    def shortfall(self) -> float:
        return math.inf if self.changes is None else self.dark


class Review(NamedTuple):
    """A design's findings, the intact network's first. Its cost is infinite if it fails in any."""

    built: Built
    findings: list[Finding]
    cost: float

    def feeders_at(self, elements: Elements, e: int) -> set[int]:
        """The nodes of the feeders that an element touches in the normal state."""
        normal = (self.findings[0].changes or frozenset()) ^ elements.standing
        nodes = set(elements.nodes_of(e))
        pending = [n for n in nodes if n not in elements.sources_at or e in elements.sources]
        for n in pending:
            for b, other in elements.neighbours[n]:
                if b in normal and other not in nodes and other not in elements.sources_at:
                    nodes.add(other)
                    pending.append(other)
        return nodes
