"""Find a tree within the limits, or prove that there is none and say which missing arcs are to blame.

A feeder that breaks a limit holds a *conflict*: a few arcs that cannot all be closed, whatever else is. The
search opens each of them in turn, keeps those before it closed, feeds again what went dark, and goes on from
there. A branch ends where some load has no arc left. The banned arcs around those dead ends are the proof's
*blame*: no design without one of them has a state. A branch whose blame does not involve the last choice
refutes its siblings too, which keeps a proof to the part of the network that is in trouble.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

from firmgrid.plugins.networks.design.conflicts import conflicts
from firmgrid.plugins.networks.design.graph import Layout, members_of
from firmgrid.plugins.networks.design.trees import Strain, Tree, below, refeed

#: Python's stack is the limit. No search that gets this deep would end.
_DEEPEST = 300
#: Blame on more links than this is seldom worth narrowing, and each link gets this many conflicts.
_NARROW_LINKS, _NARROW_EFFORT = 24, 8


class _ExhaustedError(Exception):
    pass


class Search:
    """The search for one fault case. Only the `spared` nodes may be dark if they have load."""

    def __init__(self, layout: Layout, spared: Collection[int], mind_time: Callable[[], None]) -> None:
        self._layout, self._spared, self._mind_time = layout, spared, mind_time
        self._effort = 0
        #: A second opinion on trees that keep the limits as the layout knows them.
        self.confirms: Callable[[Tree], bool] = lambda tree: True
        #: The nodes of every feeder in which a conflict was sought.
        self.visited: set[int] = set()

    def run(self, tree: Tree, banned: int, effort: int) -> Tree | int | None:
        """A tree within the limits, or the blame, or None if `effort` conflicts do not settle it."""
        self._effort = effort
        try:
            return self._descend(tree, banned, 0) if tree.strains or not self.confirms(tree) else tree
        except _ExhaustedError:
            return None

    def narrow(self, tree: Tree, blame: int, fixed: int) -> int:
        """Less blame, by proving that some of its links would not help. The arcs of `fixed` stay banned."""
        links = sorted({arc >> 1 for arc in members_of(blame & ~fixed)})
        for link in links if len(links) <= _NARROW_LINKS else ():
            both = 3 << 2 * link
            if blame & both:
                found = self.run(tree, blame & ~both | fixed, _NARROW_EFFORT)
                blame = found if isinstance(found, int) else blame
        return blame

    def _descend(self, tree: Tree, banned: int, depth: int) -> Tree | int:
        self._effort -= 1
        self._mind_time()
        if self._effort < 0 or depth > _DEEPEST:
            raise _ExhaustedError
        layout = self._layout
        rivals, bit, head = layout.rivals, layout.graph.bit, layout.graph.head
        loaded = layout.graph.elements.loaded
        allowed = ~banned
        conflict, blame, ways_in = self._choose(tree, allowed) if tree.strains else self._whole(tree)
        kept, branches = 0, []
        for arc in conflict:
            choice = kept | bit[arc]
            kept |= rivals[arc]
            if ways_in and head[arc] in loaded:  # Most dead ends show without a new tree.
                ways = ways_in[head[arc]] if rivals[arc] & allowed else rivals[arc]
                if not (ways := ways & ~choice) & allowed:
                    blame |= ways
                    continue
            found = refeed(layout, tree, (head[arc],), banned | choice, self._spared)
            if isinstance(found, int):
                blame |= found & ~choice
            elif not found.strains and self.confirms(found):
                return found
            else:
                branches.append((found.excess, arc, choice, found))
        for _, _, choice, child in sorted(branches):
            found = self._descend(child, banned | choice, depth + 1)
            if not isinstance(found, int) or not found & choice & allowed:
                return found
            blame |= found & ~choice
        return blame

    def _choose(self, tree: Tree, allowed: int) -> tuple[list[int], int, dict[int, int]]:
        """The conflict with the fewest arcs that could open, its feeder's supply, and the ways into it."""
        layout = self._layout
        options = [(arcs, s) for s in tree.strains.values() for arcs in conflicts(layout, tree, s, allowed)]
        if len(options) > 1:
            options.sort(key=lambda option: len([a for a in option[0] if layout.rivals[a] & allowed]))
        conflict, strain = options[0]
        self.visited.update(strain.nodes)
        top = strain.nodes[0]
        supply = tree.entry[top if top in layout.held else layout.graph.tail[tree.entry[top]]]
        return conflict, layout.graph.bit[supply], self._ways_in(tree, strain)

    def _whole(self, tree: Tree) -> tuple[list[int], int, dict[int, int]]:
        """A tree that is not confirmed is a conflict as a whole, unless it gains a node or a source."""
        layout = self._layout
        fed = [n for source in layout.held for n in below(layout, tree.entry, source)]
        self.visited.update(range(layout.graph.root))
        blame = sum(layout.graph.bit[tree.entry[n]] for n in layout.held)
        for n in tree.dark:
            blame |= sum(bit for _, other, bit in layout.entering[n] if other not in tree.dark)
        return [tree.entry[n] for n in fed if tree.entry[n] in layout.rivals], blame, {}

    def _ways_in(self, tree: Tree, strain: Strain) -> dict[int, int]:
        """For each node of a feeder, the arcs that come from outside into it or into what it feeds."""
        layout, tail, entry = self._layout, self._layout.graph.tail, tree.entry
        heads = {n: layout.arcs_into[n] for n in strain.nodes}
        tails = {n: layout.arcs_from[n] for n in strain.nodes}
        for n in strain.nodes[:0:-1]:
            parent = tail[entry[n]]
            heads[parent] |= heads[n]
            tails[parent] |= tails[n]
        return {n: arcs & ~tails[n] for n, arcs in heads.items()}
