"""Every route that a vehicle can drive, each in its shortest order, by Held and Karp's recursion."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmgrid.plugins.depots.routing.area import Area, Floats, Ints, Route

#: The most numbers that one step of the recursion may hold.
_MOST_CELLS = 20_000_000


class _Layer(NamedTuple):
    """The sets of customers of one size that fit a vehicle, and the shortest paths through them."""

    #: By set, its members in rising order.
    members: Ints
    #: By set, home and the member that comes last. `paths` then holds the members in order.
    km: Floats
    paths: NDArray[np.int16]


def all_routes(area: Area, most: int) -> list[Route] | None:
    """None if there are more than `most`, or if finding them would take too much memory."""
    homes, customers = area.homes, np.arange(area.customers)
    if len(homes) * area.customers > most:
        return None
    paths = np.broadcast_to(customers[:, None, None, None], (area.customers, len(homes), 1, 1)).astype(
        np.int16
    )
    layer = _Layer(customers[:, None], area.km[np.ix_(customers, homes)][:, :, None], paths)
    ways_back = area.shortest_ways(area.km[homes, : area.customers]).T
    routes: list[Route] = []
    while len(layer.members):
        routes += islice(_closed(area, layer, homes), most + 1 - len(routes))
        longer = _longer(area, layer, ways_back, most) if len(routes) <= most else None
        if longer is None:
            return None
        layer = longer
    return routes


def _closed(area: Area, layer: _Layer, homes: Ints) -> Iterator[Route]:
    """The routes through the layer's sets that keep the time, and that a depot on their home could fill."""
    km = layer.km + area.km[layer.members[:, None, :], homes[None, :, None]]
    last = km.argmin(axis=2)
    drivable = area.allows(km.min(axis=2) + area.service[layer.members].sum(axis=1)[:, None])
    filled = (area.demand[layer.members].sum(axis=1)[:, None, :] <= area.largest_stocks[homes]).all(axis=2)
    sets, origins = np.nonzero(drivable & filled)
    stops = layer.paths[sets, origins, last[sets, origins]].tolist()
    return map(Route, homes[origins].tolist(), map(tuple, stops))


def _longer(area: Area, layer: _Layer, ways_back: Floats, most: int) -> _Layer | None:
    """Each set with one more customer. A set is dropped only if no path through it keeps the time."""
    count, homes, size = layer.km.shape
    if count * area.customers * max(size, len(area.capacity)) > _MOST_CELLS:
        return None
    room = area.capacity - area.demand[layer.members].sum(axis=1)
    fits = (area.demand <= room[:, None, :]).all(axis=2)
    fits[np.arange(count)[:, None], layer.members] = False
    parents, added = np.nonzero(fits)
    if len(parents) * homes * (size + 1) > _MOST_CELLS:
        return None
    km = layer.km[parents] + area.km[layer.members[parents], added[:, None]][:, None, :]
    before, km = km.argmin(axis=2), km.min(axis=2)
    standing = area.service[layer.members].sum(axis=1)[parents] + area.service[added]
    timely = area.allows(km + standing[:, None] + ways_back[added]).any(axis=1)
    parents, added, before, km = parents[timely], added[timely], before[timely], km[timely]
    if len(parents) > most * (size + 1):
        return None
    grown = np.sort(np.column_stack([layer.members[parents], added]), axis=1)
    members, sets = np.unique(grown, axis=0, return_inverse=True)
    sets, last = sets.ravel(), (grown < added[:, None]).sum(axis=1)
    shape = len(members), homes, size + 1
    if np.prod(shape) * (size + 1) > 4 * _MOST_CELLS:
        return None
    longer = _Layer(members, np.full(shape, np.inf), np.zeros((*shape, size + 1), dtype=np.int16))
    longer.km[sets, :, last] = km
    longer.paths[sets, :, last, :size] = layer.paths[parents[:, None], np.arange(homes), before]
    longer.paths[sets, :, last, size] = added[:, None]
    return longer
