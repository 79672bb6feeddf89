"""Link exchanges on one fault case's tree: close an open link, and open another of the loop that it makes."""

from __future__ import annotations

from collections.abc import Iterator

from firmgrid.plugins.networks.design.graph import Layout
from firmgrid.plugins.networks.design.trees import DARK, Tree, below, refeed

#: How many exchanges in a row the second procedure may make without a better tree.
_PATIENCE = 6


def descend(layout: Layout, tree: Tree, banned: int) -> Tree:
    """Nara's first procedure: exchange while that lessens the violations.

    It takes the cheapest link that does; of equals, that with the least overload, then the best voltage.
    """
    cost, branches = layout.graph.elements.cost, layout.graph.branches

    def merit(exchange: tuple[int, int, Tree]) -> tuple[float, float, float]:
        arc, _, after = exchange
        overload = sum(strain.overload for strain in after.strains.values())
        return sum(cost.get(b, 0) for b in branches[arc]), overload, after.excess

    while tree.strains:
        better = [move for move in _exchanges(layout, tree, banned) if move[2].excess < tree.excess * 0.999]
        if not better:
            break
        tree = min(better, key=merit)[2]
    return tree


def wander(layout: Layout, tree: Tree, banned: int) -> Tree:
    """Nara's second procedure: exchange through worse trees too, never closing what it has opened."""
    best, idle = tree, 0
    while best.strains and idle < _PATIENCE:
        move = min(_exchanges(layout, tree, banned), key=lambda move: move[2].excess, default=None)
        if move is None:
            break
        _, opened, tree = move
        banned |= layout.graph.bit[opened]
        best, idle = (tree, 0) if tree.excess < best.excess else (best, idle + 1)
    return best


def _exchanges(layout: Layout, tree: Tree, banned: int) -> Iterator[tuple[int, int, Tree]]:
    """Each arc to close, the arc of a strained feeder to open for it, and the tree that results."""
    graph, entry = layout.graph, tree.entry
    for strain in tree.strains.values():
        for top in (n for n in strain.nodes if entry[n] in layout.rivals):
            part = set(below(layout, entry, top))
            ways = [
                arc
                for n in sorted(part)
                for arc, other, bit in layout.entering[n]
                if other not in part and not banned & bit
            ]
            shut = sum(graph.bit[arc] for arc in ways)
            for arc in ways:
                if arc != entry[top]:
                    after = refeed(layout, tree, (top,), banned | shut ^ graph.bit[arc], tree.dark)
                    if isinstance(after, Tree) and after.entry[graph.head[arc]] != DARK:
                        yield arc, entry[top], after
