"""One design made ready for its fault cases: its elements, its normal state, and the trees to start from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import compress, count
from operator import ne

from firmgrid.plugins.networks.design.cases import FaultCase
from firmgrid.plugins.networks.design.elements import Built
from firmgrid.plugins.networks.design.graph import Graph, Layout
from firmgrid.plugins.networks.design.trees import DARK, Tree, plant, refeed

Layouts = Callable[[frozenset[int], frozenset[int], float, bool], Layout]


class Stage:
    """A design. Its `normal` state is a set of closed branches: today's, until a better one is found."""

    def __init__(self, graph: Graph, layouts: Layouts, built: Built) -> None:
        self.graph, self._layouts, self.built = graph, layouts, built
        elements = self.elements = graph.elements
        self.present = elements.present(built)
        self.rigid, self.sources = self.present & elements.rigid, self.present & elements.sources
        #: The optional elements that bear on a state even where it does not use them.
        self.setting = (self.present & elements.optional) - elements.clean
        self.normal = self.present & elements.standing
        self._planted: dict[Layout, Tree] = {}
        self._departures: dict[Layout, tuple[frozenset[int], frozenset[int]]] = {}

    @cached_property
    def absent(self) -> frozenset[int]:
        return self.elements.optional - self.present

    @cached_property
    def _missing(self) -> int:
        return self.graph.arcs(self.absent) | self.graph.supplies

    @cached_property
    def _normal_links(self) -> set[int]:
        return self.graph.links_within(self.normal)

    def adopt(self, normal: frozenset[int]) -> None:
        """Let each fault case start from this state."""
        self.normal = normal
        self._planted.clear()
        self._departures.clear()
        self.__dict__.pop("_normal_links", None)

    def layout(self, case: FaultCase) -> Layout:
        sources = self.sources
        if case.zone or not sources.isdisjoint(case.lost):
            sources = sources - case.lost - self.elements.around(case.zone)
        return self._layouts(sources, self.rigid, case.fault.load_scale, case.fault.emergency)

    def cut_out(self, case: FaultCase) -> int:
        """The arcs that a case bans in every design, and the supplies that this design lacks."""
        return self.graph.arcs(case.lost | self.elements.around(case.zone)) | self.graph.supplies

    def banned(self, case: FaultCase) -> int:
        return self._missing | self.cut_out(case)

    def start(self, case: FaultCase) -> Tree:
        """The normal state with the fault cut out, and all that can be reached fed again, limits aside."""
        layout, banned = self.layout(case), self.banned(case)
        if layout not in self._planted:
            self._planted[layout] = plant(layout, self._missing, self._normal_links)
        return self.mended(case, self._planted[layout], banned)

    def mended(self, case: FaultCase, tree: Tree, banned: int) -> Tree:
        """A tree without the arcs of the failed elements and of the zone."""
        nodes = {n for e in case.lost for n in self.elements.nodes_of(e)} | case.zone
        layout, bit = self.layout(case), self.graph.bit
        cut = [n for n in sorted(nodes) if tree.entry[n] != DARK and banned & bit[tree.entry[n]]]
        mended = refeed(layout, tree, [n for n in cut if n not in layout.held], banned) if cut else tree
        assert isinstance(mended, Tree)
        return mended

    def islands(self, case: FaultCase, tree: Tree) -> Iterator[set[int]]:
        """The groups of nodes outside the zone that hold load and have no path to a source."""
        unseen = set(tree.dark) - case.zone
        for start in sorted(unseen & self.elements.loaded):
            if start in unseen:
                unseen.remove(start)
                island = [start]
                for n in island:
                    for b, other in self.elements.neighbours[n]:
                        if other in unseen and b in self.present and b not in case.lost:
                            unseen.remove(other)
                            island.append(other)
                yield set(island)

    def departures(self, case: FaultCase, tree: Tree) -> tuple[frozenset[int], frozenset[int]]:
        """Where a tree that grew from `start` differs from today's state, and its optional branches."""
        layout, elements = self.layout(case), self.elements
        planted = self._planted[layout]
        if layout not in self._departures:
            closed = self.closed(planted)
            self._departures[layout] = closed ^ elements.standing, closed & elements.optional
        flips: set[int] = set()
        for n in compress(count(), map(ne, tree.entry, planted.entry)):
            for arc in {tree.entry[n], planted.entry[n]} - {DARK}:
                flips.symmetric_difference_update(self.graph.branches[arc])
        flips -= self.rigid
        changes, used = self._departures[layout]
        return changes ^ flips, used ^ (flips & elements.optional)

    def closed(self, tree: Tree) -> frozenset[int]:
        """The branches that a tree closes."""
        branches = self.graph.branches
        return self.rigid.union([b for arc in tree.entry if arc != DARK for b in branches[arc]])
