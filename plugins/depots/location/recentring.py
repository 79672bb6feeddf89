"""The relocation step of ship-and-relocate."""

from __future__ import annotations

import numpy as np

from firmgrid.plugins.depots.location.arrays import Arrays, Floats, Ints


def recentre(arrays: Arrays, berths: Ints, loads: Floats) -> Ints:
    """Move each depot in turn to the free site from which its present shipments would cost least."""
    berths, costs = berths.copy(), loads @ arrays.km.T
    free = np.ones(len(arrays.sites), dtype=bool)
    free[arrays.site[berths]] = False
    for t in np.flatnonzero(
        costs.min(axis=1, initial=np.inf) < costs[np.arange(len(berths)), arrays.site[berths]]
    ):
        here = arrays.site[berths[t]]
        better = np.flatnonzero(
            (arrays.kind == arrays.kind[berths[t]]) & (free & (costs[t] < costs[t, here]))[arrays.site]
        )
        if len(better):
            berths[t] = better[costs[t, arrays.site[better]].argmin()]
            free[here], free[arrays.site[berths[t]]] = True, False
    return berths
