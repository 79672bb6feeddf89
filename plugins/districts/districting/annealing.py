"""The inner loop of the search: zones cross borders, and districts stay connected.

These functions run as they are for a first plan, and compiled by Numba for a long search.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from firmgrid.plugins.districts.districting.territory import Floats, Ints


class Ground(NamedTuple):
    """What never changes. Zone i's neighbours are `near[first[i]:first[i + 1]]`."""

    first: Ints
    near: Ints
    #: Every border in both directions, shuffled: a zone, and the neighbour whose district it may join.
    crossings: Ints
    cost: Floats
    sites: Ints
    #: How many districts, from the first, keep their centres.
    fixed: int
    sizes: Floats
    low: Floats
    high: Floats


class Walk(NamedTuple):
    """Where the search stands, and the best place that it has been. Centres are rows of `Ground.cost`."""

    owner: Ints
    centre: Ints
    #: What a unit outside the limits costs, by measure and district.
    fines: Floats
    best_owner: Ints
    best_centre: Ints
    #: The best layout's excess over the tolerances, and its cost.
    best: Floats


def anneal(
    ground: Ground, walk: Walk, heat: float, relief: float, sweeps: int, rng: np.random.Generator
) -> None:
    """Recentre, then try every crossing `sweeps` times at one temperature.

    A district's fine grows after each sweep that leaves it outside a limit, and else shrinks by `relief`.
    """
    first, near, crossings, cost, sites, _, sizes, low, high = ground
    owner, centre, fines = walk.owner, walk.centre, walk.fines
    total, count = _recentre(ground, owner, centre), len(centre)
    loads = np.zeros((2, count))
    for zone in range(len(owner)):
        for m in range(2):
            loads[m, owner[zone]] += sizes[m, zone]
    marks, queue, stamp = np.zeros(len(owner), np.int64), np.zeros(len(owner), np.int64), 0
    for _ in range(sweeps):
        _remember(walk, loads, low, high, total)
        for crossing in range(len(crossings)):
            zone = crossings[crossing, 0]
            old, new = owner[zone], owner[crossings[crossing, 1]]
            if old == new or zone == sites[centre[old]]:
                continue
            allowance = heat * rng.standard_exponential()
            change = cost[centre[new], zone] - cost[centre[old], zone]
            work, area = sizes[0, zone], sizes[1, zone]
            if change + _fined(loads, fines, low, high, old, new, work, area) > allowance:
                continue
            stamp += 4
            leaving = _leavers(first, near, owner, zone, sites[centre[old]], marks, stamp, queue)
            for place in range(1, leaving):
                other = queue[place]
                change += cost[centre[new], other] - cost[centre[old], other]
                work, area = work + sizes[0, other], area + sizes[1, other]
            if leaving > 1 and change + _fined(loads, fines, low, high, old, new, work, area) > allowance:
                continue
            for place in range(leaving):
                owner[queue[place]] = new
            loads[0, old], loads[0, new] = loads[0, old] - work, loads[0, new] + work
            loads[1, old], loads[1, new] = loads[1, old] - area, loads[1, new] + area
            total += change
            if walk.best[0] > 0 or total < walk.best[1]:
                _remember(walk, loads, low, high, total)
        for m in range(2):
            for district in range(count):
                fines[m, district] *= relief if low[m] <= loads[m, district] <= high[m] else 1.1


def _fined(
    loads: Floats, fines: Floats, low: Floats, high: Floats, old: int, new: int, work: float, area: float
) -> float:
    """What the fines would rise by if this much work and area went from one district to another."""
    rise = 0.0
    for m in range(2):
        moved, giver, taker = area if m else work, loads[m, old], loads[m, new]
        least, most = low[m], high[m]
        rise += fines[m, old] * (_outside(giver - moved, least, most) - _outside(giver, least, most))
        rise += fines[m, new] * (_outside(taker + moved, least, most) - _outside(taker, least, most))
    return rise


def _outside(load: float, low: float, high: float) -> float:
    return load - high if load > high else low - load if load < low else 0.0


def _leavers(
    first: Ints, near: Ints, owner: Ints, zone: int, centre: int, marks: Ints, stamp: int, queue: Ints
) -> int:
    """Put a zone in the queue, with all that its leaving would cut off from the centre, and count them."""
    district, wanted, start = owner[zone], 0, zone
    for place in range(first[zone], first[zone + 1]):
        if owner[near[place]] == district:
            start, wanted = near[place], wanted + 1
            marks[start] = stamp - 1
    # Mostly the zone's neighbours find each other within a few steps, and no more need be looked at.
    marks[zone] = stamp
    if wanted == 1 or _flood(first, near, owner, start, marks, stamp, queue, wanted) < 0:
        queue[0] = zone
        return 1
    marks[zone] = stamp + 2
    _flood(first, near, owner, centre, marks, stamp + 2, queue, len(owner) + 1)
    return _flood(first, near, owner, zone, marks, stamp + 2, queue, len(owner) + 1)


def _flood(
    first: Ints, near: Ints, owner: Ints, start: int, marks: Ints, stamp: int, queue: Ints, wanted: int
) -> int:
    """Stamp and count what `start` reaches in its district, or stop with -1 on meeting `wanted` zones.

    Those zones, of which `start` is one, bear the stamp before this one.
    """
    marks[start], queue[0] = stamp, start
    head, tail = 0, 1
    while head < tail:
        zone, head = queue[head], head + 1
        for place in range(first[zone], first[zone + 1]):
            other = near[place]
            if owner[other] == owner[start] and marks[other] != stamp:
                if marks[other] == stamp - 1:
                    wanted -= 1
                    if wanted == 1:
                        return -1
                marks[other], queue[tail], tail = stamp, other, tail + 1
    return tail


def _recentre(ground: Ground, owner: Ints, centre: Ints) -> float:
    """Move each free centre to its district's best site, and return the layout's cost."""
    head, after = np.zeros(len(centre), np.int64), np.zeros(len(owner), np.int64)
    for zone in range(len(owner)):  # Lists of each district's zones, numbered from 1.
        after[zone], head[owner[zone]] = head[owner[zone]], zone + 1
    least = np.zeros(len(centre))
    for zone in range(len(owner)):
        least[owner[zone]] += ground.cost[centre[owner[zone]], zone]
    for row in range(len(ground.sites)):
        district = owner[ground.sites[row]]
        if district >= ground.fixed and row != centre[district]:
            travel, member = 0.0, head[district]
            while member and travel <= least[district]:
                travel, member = travel + ground.cost[row, member - 1], after[member - 1]
            if travel <= least[district]:
                least[district], centre[district] = travel, row
    total = 0.0
    for travel in least:
        total += travel
    return total


def _remember(walk: Walk, loads: Floats, low: Floats, high: Floats, total: float) -> None:
    excess = 0.0
    for m in range(2):
        worst = 0.0
        for district in range(len(walk.centre)):
            worst = max(worst, _outside(loads[m, district], low[m], high[m]))
        excess += worst
        if excess > walk.best[0]:
            return
    if excess < walk.best[0] or total < walk.best[1]:
        walk.best[0], walk.best[1] = excess, total
        for zone in range(len(walk.owner)):
            walk.best_owner[zone] = walk.owner[zone]
        for district in range(len(walk.centre)):
            walk.best_centre[district] = walk.centre[district]


@cache
def compiled() -> Callable[[Ground, Walk, float, float, int, np.random.Generator], None]:
    """`anneal`, about a hundred times faster. The first call after an install compiles it."""
    from numba import njit
    from numba.extending import register_jitable

    for helper in (_fined, _outside, _leavers, _flood, _remember):
        register_jitable(_nrt=False)(helper)  # They allocate nothing, and counting references is slow.
    register_jitable(_recentre)
    return njit(cache=True)(anneal)  # type: ignore[no-any-return]
