"""Radial states as trees: how one is grown, re-fed after an arc is opened, and held against the limits."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from firmgrid.plugins.networks.design.graph import Layout, loading_part

DARK = -1
#: Well inside the checker's tolerance, and well outside rounding.
TOLERANCE = 2e-7
_SWEEPS = 60


class Strain(NamedTuple):
    """A feeder that breaks a limit."""

    #: By what share the worst arc is overloaded, and the worst voltage drop too large.
    overload: float
    sag: float
    #: From the head of the feeder down.
    nodes: list[int]
    #: What enters each node's arc.
    flows: dict[int, complex]
    overloaded: int
    lowest: int
    #: Whether the linear form breaks the limit already, so that `flows` hold no losses.
    lossless: bool


class Tree(NamedTuple):
    """Which arc feeds each node. It is never changed once made."""

    entry: list[int]
    #: Squared voltages.
    volts: list[float]
    dark: list[int]
    #: By the head of each feeder that breaks a limit.
    strains: dict[int, Strain]

    @property
    def excess(self) -> float:
        return sum(strain.overload + strain.sag for strain in self.strains.values())


def plant(layout: Layout, banned: int, preferred: Collection[int]) -> Tree:
    """A tree that feeds all that it can reach, along the preferred links where they serve."""
    graph = layout.graph
    entry, volts = [DARK] * (graph.root + 1), [1.0] * (graph.root + 1)
    for n in layout.held:
        entry[n], volts[n] = graph.supply[n], layout.gain[graph.supply[n]]
    _spread(layout, entry, volts, list(layout.held), banned, preferred, 0j)
    dark = [n for n in range(graph.root) if entry[n] == DARK]
    load = sum(layout.demand) / max(len(layout.held), 1) / 4
    _attach(layout, entry, volts, dark, banned, preferred, load)
    tree = Tree(entry, volts, [n for n in dark if entry[n] == DARK], {})
    _judge(layout, tree, (n for n in range(graph.root) if entry[n] != DARK))
    return tree


def refeed(
    layout: Layout, tree: Tree, cut: Iterable[int], banned: int, spared: Collection[int] | None = None
) -> Tree | int:
    """The tree with the nodes of `cut`, and all below them, fed again along arcs that are not banned.

    Where a loaded node that is not `spared` stays dark, the answer is the banned arcs that shut it off.
    Without `spared`, any node may stay dark.
    """
    tail, loaded = layout.graph.tail, layout.graph.elements.loaded
    entry = tree.entry.copy()
    heads, parents, moved = [], [], []
    for n in cut:
        if entry[n] != DARK:
            heads.append(feeder_head(layout, tree.entry, n))
            parents.append(tail[entry[n]])
            part = below(layout, entry, n)
            moved += part
            for node in part:
                entry[node] = DARK
    links = {tree.entry[n] >> 1 for n in moved}
    load = sum([layout.demand[n] for n in moved])
    volts, loose = tree.volts.copy(), moved + tree.dark
    entered = _attach(layout, entry, volts, loose, banned, links, load)
    dark = [n for n in loose if entry[n] == DARK]
    if spared is not None:
        for n in dark:
            if n in loaded and n not in spared:
                return _shut_off(layout, n, banned)
    strains = {head: strain for head, strain in tree.strains.items() if head not in heads}
    changed = Tree(entry, volts, dark, strains)
    _judge(layout, changed, entered + [n for n in parents if entry[n] != DARK])
    return changed


def below(layout: Layout, entry: list[int], top: int) -> list[int]:
    """A node and all that it feeds, each after its parent."""
    nodes, leaving = [top], layout.leaving
    for n in nodes:
        for arc, child in leaving[n]:
            if entry[child] == arc:
                nodes.append(child)
    return nodes


def feeder_head(layout: Layout, entry: list[int], n: int) -> int:
    """The first node, on the way from the source, whose load matters to this one."""
    tail, stiff = layout.graph.tail, layout.stiff
    while not stiff[parent := tail[entry[n]]]:
        n = parent
    return n


def _attach(
    layout: Layout,
    entry: list[int],
    volts: list[float],
    nodes: list[int],
    banned: int,
    preferred: Collection[int],
    load: complex,
) -> list[int]:
    """Feed the dark nodes, each time by the arc that would hold the voltage best. Gives the nodes entered."""
    entering, impedance, twice = layout.entering, layout.graph.impedance, 2 * load.conjugate()
    entered = []
    while nodes:
        best, chosen = -math.inf, DARK
        for n in nodes:
            for arc, parent, bit in entering[n]:
                if entry[parent] != DARK and not banned & bit:
                    level = volts[parent] - (impedance[arc] * twice).real
                    if level > best:
                        best, chosen = level, arc
        if chosen == DARK:
            break
        n = layout.graph.head[chosen]
        entry[n], volts[n] = chosen, best
        entered.append(n)
        _spread(layout, entry, volts, [n], banned, preferred, twice / 2)
        nodes = [n for n in nodes if entry[n] == DARK]
    return entered


def _spread(
    layout: Layout,
    entry: list[int],
    volts: list[float],
    reached: list[int],
    banned: int,
    preferred: Collection[int],
    load: complex,
) -> None:
    """Feed on from the nodes reached: through each whole section first, then along the preferred links."""
    leaving, welded, bit, impedance = layout.leaving, layout.welded, layout.graph.bit, layout.graph.impedance

    def fill(section: list[int]) -> list[int]:
        for n in section:
            for arc, other in welded[n]:
                if entry[other] == DARK:
                    entry[other], volts[other] = arc, volts[n]
                    section.append(other)
        return section

    for n in fill(reached) if layout.rigid else reached:
        for arc, child in leaving[n]:
            if entry[child] == DARK and arc >> 1 in preferred and not banned & bit[arc]:
                entry[child], volts[child] = arc, volts[n] - (impedance[arc] * load).real
                reached += fill([child]) if welded[child] else (child,)


def _shut_off(layout: Layout, start: int, banned: int) -> int:
    """The banned arcs around all the nodes from which a dark node could be fed."""
    nodes, seen = [start], {start}
    for n in nodes:
        for _, other, bit in layout.entering[n]:
            if not banned & bit and other not in seen:
                seen.add(other)
                nodes.append(other)
        for _, other in layout.welded[n]:
            if other not in seen:
                seen.add(other)
                nodes.append(other)
    return sum([bit for n in nodes for _, other, bit in layout.entering[n] if other not in seen])


def _judge(layout: Layout, tree: Tree, touched: Iterable[int]) -> None:
    """Work out the voltages and the strain of each feeder that holds a touched node."""
    for head in {feeder_head(layout, tree.entry, n) for n in touched if not layout.stiff[n]}:
        strain = sweep(layout, tree.entry, tree.volts, below(layout, tree.entry, head))
        if strain:
            tree.strains[head] = strain
        else:
            tree.strains.pop(head, None)


def sweep(layout: Layout, entry: list[int], volts: list[float], nodes: list[int]) -> Strain | None:
    """Solve one feeder into `volts`, and say how it breaks the limits.

    The first pass is the linear form. Under AC, each further pass adds the losses of the last. With loads
    alone these only grow, so a limit that any pass breaks is broken. Each flow is taken less the credit.
    """
    graph, demand, limit, gain = layout.graph, layout.demand, layout.limit, layout.gain
    tail, impedance, after, by_current = graph.tail, graph.impedance, graph.gain_after, graph.by_current
    floor = max(layout.limits.min_voltage - TOLERANCE, 1e-3) ** 2
    currents, credit = dict[int, float](), layout.credit
    for _ in range(_SWEEPS):
        flows = {n: demand[n] for n in nodes}
        for n, current in currents.items():
            flows[n] += impedance[entry[n]] * current
        for n in nodes[:0:-1]:
            flows[tail[entry[n]]] += flows[n]
        loading, low, overloaded, lowest = 1 + TOLERANCE, floor, DARK, DARK
        for n in nodes:
            arc, flow = entry[n], flows[n] - credit
            sent = volts[tail[arc]] * gain[arc]
            level = sent - 2 * (impedance[arc] * flow.conjugate()).real
            if currents:
                level += abs(impedance[arc]) ** 2 * currents[n]
            volts[n] = level = level * after[arc]
            if credit:
                flows[n] = flow = loading_part(flow)
            if level < low:
                low, lowest = level, n
            share = abs(flow) / (limit[arc] * max(sent, floor) ** 0.5 if by_current[arc] else limit[arc])
            if share > loading:
                loading, overloaded = share, n
        if overloaded != DARK or lowest != DARK:
            sag = (floor - low) / max(volts[tail[entry[nodes[0]]]] - floor, 0.02)
            return Strain(loading - 1 - TOLERANCE, sag, nodes, flows, overloaded, lowest, not currents)
        if not layout.limits.ac:
            return None
        earlier = currents
        currents = {n: abs(flows[n]) ** 2 / (volts[tail[entry[n]]] * gain[entry[n]]) for n in nodes}
        if earlier and all(abs(currents[n] - earlier[n]) <= 1e-8 * currents[n] for n in nodes):
            return None
    return Strain(0.0, 1.0, nodes, flows, DARK, DARK, False)  # The voltage collapses.
