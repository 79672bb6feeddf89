"""Find a tree within the limits, or prove that there is none and say which missing arcs are to blame.

A feeder that breaks a limit holds a *conflict*: a few arcs that cannot all be closed, whatever else is. The
search opens each of them in turn, keeps those before it closed, feeds again what went dark, and goes on from
there. A branch ends where some load has no arc left. The banned arcs around those dead ends are the proof's
*blame*: no design without one of them has a state. A branch whose blame does not involve the last choice
refutes its siblings too, which keeps a proof to the part of the network that is in trouble.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Mapping

from firmgrid.plugins.networks.design.graph import Layout, members_of
from firmgrid.plugins.networks.design.trees import DARK, TOLERANCE, Strain, Tree, refeed, sweep

#: Python's stack is the limit. No search that gets this deep would end.
_DEEPEST = 300
#: Blame on more links than this is seldom worth narrowing, and each link gets this many conflicts.
_NARROW_LINKS, _NARROW_EFFORT = 24, 8


class _ExhaustedError(Exception):
    pass


class Search:
    """The search for one fault case. Only the `spared` nodes may be dark if they have load."""

    def __init__(self, layout: Layout, spared: Collection[int]) -> None:
        self._layout, self._spared = layout, spared
        self._effort = 0
        #: The nodes of every feeder in which a conflict was sought.
        self.visited: set[int] = set()

    def run(self, tree: Tree, banned: int, effort: int) -> Tree | int | None:
        """A tree within the limits, or the blame, or None if `effort` conflicts do not settle it."""
        self._effort = effort
        try:
            return self._descend(tree, banned, 0) if tree.strains else tree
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
        if self._effort < 0 or depth > _DEEPEST:
            raise _ExhaustedError
        layout = self._layout
        rivals, bit, head = layout.rivals, layout.graph.bit, layout.graph.head
        allowed = ~banned
        options = (
            arcs for strain in tree.strains.values() for arcs in self._conflicts(tree, strain, allowed)
        )
        supply, *conflict = min(options, key=lambda arcs: sum(1 for a in arcs[1:] if rivals[a] & allowed))
        blame, kept, branches = bit[supply], 0, []
        for arc in conflict:
            choice = kept | bit[arc]
            kept |= rivals[arc]
            if not rivals[arc] & allowed and head[arc] in layout.graph.elements.loaded:
                blame |= rivals[arc] & ~choice
                continue
            found = refeed(layout, tree, (head[arc],), banned | choice, self._spared)
            if isinstance(found, int):
                blame |= found & ~choice
            elif not found.strains:
                return found
            else:
                branches.append((found.excess, arc, choice, found))
        for _, _, choice, child in sorted(branches):
            found = self._descend(child, banned | choice, depth + 1)
            if not isinstance(found, int) or not found & choice & allowed:
                return found
            blame |= found & ~choice
        return blame

    def _conflicts(self, tree: Tree, strain: Strain, allowed: int) -> list[list[int]]:
        """For each limit that a feeder breaks: its supply arc, then switched arcs that suffice to break it."""
        layout, entry = self._layout, tree.entry
        self.visited.update(strain.nodes)
        parts = []
        if strain.overloaded != DARK:
            parts.append(self._trimmed(entry, strain, *self._overload_shares(tree, strain), allowed))
        if strain.lowest != DARK:
            parts.append(self._trimmed(entry, strain, *self._sag_shares(tree, strain), allowed))
        if layout.limits.ac or not layout.faithful:  # Shares are then estimates.
            parts = [nodes for nodes in parts if sweep(layout, entry, tree.volts.copy(), nodes)]
        top = strain.nodes[0]
        supply = entry[top] if top in layout.held else entry[layout.graph.tail[entry[top]]]
        return [
            [supply, *(entry[n] for n in nodes if entry[n] in layout.rivals)]
            for nodes in parts or [strain.nodes]
        ]

    def _overload_shares(self, tree: Tree, strain: Strain) -> tuple[dict[int, float], float]:
        """What each node adds to the overloaded arc's flow, and by how much that is too large."""
        layout, top = self._layout, strain.overloaded
        flow, tail = strain.flows[top], layout.graph.tail
        direction, fed = flow.conjugate() / abs(flow), {top}
        shares = {}
        for n in strain.nodes:
            if tail[tree.entry[n]] in fed:
                fed.add(n)
            shares[n] = (layout.demand[n] * direction).real if n in fed else 0.0
        return shares, abs(flow) * strain.overload / (1 + TOLERANCE + strain.overload)

    def _sag_shares(self, tree: Tree, strain: Strain) -> tuple[dict[int, float], float]:
        """What each node takes off the lowest squared voltage, and by how much that is too low."""
        layout, entry = self._layout, tree.entry
        tail, impedance = layout.graph.tail, layout.graph.impedance
        path, n = set(), strain.lowest
        while not layout.stiff[n]:
            path.add(n)
            n = tail[entry[n]]
        common, shares = {n: 0j}, {}
        for n in strain.nodes:
            common[n] = common[tail[entry[n]]] + (impedance[entry[n]] if n in path else 0)
            shares[n] = 2 * (common[n] * layout.demand[n].conjugate()).real
        return shares, (layout.limits.min_voltage - TOLERANCE) ** 2 - tree.volts[strain.lowest]

    def _trimmed(
        self, entry: list[int], strain: Strain, shares: Mapping[int, float], slack: float, allowed: int
    ) -> list[int]:
        """The feeder without the leaves that it can spare. Those that could be fed otherwise go first."""
        tail, rivals = self._layout.graph.tail, self._layout.rivals
        children = dict.fromkeys(strain.nodes, 0)
        for n in strain.nodes[1:]:
            children[tail[entry[n]]] += 1

        def rank(n: int) -> tuple[bool, float, int]:
            return not rivals.get(entry[n], 0) & allowed, shares[n], n

        leaves = sorted(rank(n) for n, count in children.items() if not count)
        while leaves:
            _, share, n = heapq.heappop(leaves)
            if share < slack and n != strain.nodes[0]:
                slack -= share
                del children[n]
                parent = tail[entry[n]]
                children[parent] -= 1
                if not children[parent]:
                    heapq.heappush(leaves, rank(parent))
        return list(children)
