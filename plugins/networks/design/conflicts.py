"""The few arcs of a strained feeder that cannot all be closed, whatever else is."""

from __future__ import annotations

import heapq
from typing import NamedTuple

from firmgrid.plugins.networks.design.graph import Layout
from firmgrid.plugins.networks.design.trees import DARK, TOLERANCE, Strain, Tree, below, sweep


class _Part(NamedTuple):
    """A subtree that breaks a limit by `slack`, and what each of its nodes adds to that."""

    shares: dict[int, float]
    slack: float
    #: Whether the shares are exact, so that what is left after trimming need not be solved again.
    exact: bool


def conflicts(layout: Layout, tree: Tree, strain: Strain, allowed: int) -> list[list[int]]:
    """For each limit that a feeder breaks, switched arcs that suffice to break it, from the top down."""
    entry, parts, found = tree.entry, [], []
    if strain.overloaded != DARK:
        parts.append(_overload(layout, tree, strain))
    if strain.lowest != DARK:
        parts.append(_sag(layout, tree, strain))
    for part in parts:
        nodes = _trimmed(layout, entry, part, allowed)
        if part.exact or sweep(layout, entry, tree.volts.copy(), nodes):
            found.append(nodes)
    return [[entry[n] for n in nodes if entry[n] in layout.rivals] for nodes in found or [strain.nodes]]


def _overload(layout: Layout, tree: Tree, strain: Strain) -> _Part:
    """The load behind an overloaded arc. If it is too much even without losses, the way there is moot."""
    graph, entry, top = layout.graph, tree.entry, strain.overloaded
    flow, arc = strain.flows[top], entry[top]
    along = {n: (layout.demand[n] * flow.conjugate()).real / abs(flow) for n in below(layout, entry, top)}
    highest = graph.highest**0.5 if layout.faithful else layout.limits.max_voltage
    most = layout.limit[arc] * (1 + TOLERANCE) * (highest if graph.by_current[arc] else 1)
    if not (strain.lossless and abs(flow) > most):
        slack = abs(flow) * strain.overload / (1 + TOLERANCE + strain.overload)
        return _Part({n: along.get(n, 0.0) for n in strain.nodes}, slack, False)
    while entry[top] not in layout.rivals and top != strain.nodes[0]:
        top = graph.tail[entry[top]]
    return _Part({n: along.get(n, 0.0) for n in below(layout, entry, top)}, abs(flow) - most, True)


def _sag(layout: Layout, tree: Tree, strain: Strain) -> _Part:
    """The load that pulls a voltage down. If the shortest way there would not do, the way is moot.

    Without that, a search would try every path to a part of the network that no path can feed.
    """
    graph, entry, volts = layout.graph, tree.entry, tree.volts
    floor = (layout.limits.min_voltage - TOLERANCE) ** 2
    exact = graph.untapped and strain.lossless and not layout.credit
    path, n = set(), strain.lowest
    while True:
        path.add(n)
        parent = graph.tail[entry[n]]
        if layout.stiff[parent]:
            nodes, common, slack = strain.nodes, {parent: 0j}, floor - volts[strain.lowest]
            break
        if exact and entry[n] in layout.rivals:
            at_best = graph.highest - 2 * (graph.nearest[parent] * strain.flows[n].conjugate()).real
            if (slack := floor - at_best + volts[parent] - volts[strain.lowest]) > 0:
                nodes, common = below(layout, entry, n), {parent: graph.nearest[parent]}
                break
        n = parent
    shares = {}
    for n in nodes:
        common[n] = common[graph.tail[entry[n]]] + (graph.impedance[entry[n]] if n in path else 0)
        shares[n] = 2 * (common[n] * layout.demand[n].conjugate()).real
    return _Part(shares, slack, exact)


def _trimmed(layout: Layout, entry: list[int], part: _Part, allowed: int) -> list[int]:
    """The subtree without the leaves that it can spare. Those that could be fed otherwise go first."""
    tail, rivals, shares, slack = layout.graph.tail, layout.rivals, part.shares, part.slack
    children = dict.fromkeys(shares, 0)
    top, *others = shares
    for n in others:
        children[tail[entry[n]]] += 1

    def rank(n: int) -> tuple[bool, float, int]:
        return not rivals.get(entry[n], 0) & allowed, shares[n], n

    leaves = sorted([rank(n) for n in others if not children[n]])
    while leaves:
        _, share, n = heapq.heappop(leaves)
        if share < slack:
            slack -= share
            del children[n]
            parent = tail[entry[n]]
            children[parent] -= 1
            if not children[parent] and parent != top:
                heapq.heappush(leaves, rank(parent))
    return list(children)
