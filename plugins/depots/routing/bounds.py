"""Lower bounds that cost little beside the search."""

from __future__ import annotations

import numpy as np

from firmgrid.compiler import Run
from firmgrid.plugins.depots.routing.area import Area, Floats, Placement
from firmgrid.plugins.depots.routing.opening import MOST_PAIRS, Incumbent, direct_trips
from firmgrid.plugins.depots.routing.partition import Partition


def counted_bound(area: Area) -> float:
    """The least building, the fewest vehicles, and the larger of two bounds on the km."""
    nearest = area.km[area.homes, : area.customers].min(axis=0)
    (ways,) = area.shortest_ways(nearest[None, :])
    km = max(float(2 * area.shares @ ways), _shortest_legs(area, nearest))
    options = area.problem.options
    return _least_building(area) + options.vehicle_cost * area.fewest_routes + options.travel_cost * km


def radial_bound(area: Area, run: Run, best: Incumbent) -> Placement | None:
    """Bound by a program of direct trips, where it is small, and return the depots that it places.

    A route is at least twice as long as the way to its farthest stop. So it costs at least the round trips to
    its stops, each counted by the share of the vehicle that the stop fills.
    """
    if area.customers * len(area.homes) > MOST_PAIRS:
        return None
    routes, costs = direct_trips(area, reachable(area))
    shares = area.shares[[route.stops[0] for route in routes]]
    partition = Partition(area, run.program(), routes, shares * costs, whole=False)
    partition.count_depots()
    solution = partition.program.solve(nodes=50, gap=1e-3)
    if not solution.found:
        return None
    best.bound(solution.bound + area.problem.options.vehicle_cost * area.fewest_routes)
    return partition.placement(solution)


def reachable(area: Area) -> Floats:
    """By customer and home, the least km of any route between them; infinite where none keeps the time."""
    km = 2 * area.shortest_ways(area.km[area.homes, : area.customers]).T
    return np.where(area.allows(km + area.service[:, None]), km, np.inf)


def _shortest_legs(area: Area, nearest: Floats) -> float:
    """Each customer has two legs: half of one to another customer is its own, and all of one to a depot."""
    between = area.km[: area.customers, : area.customers] / 2
    np.fill_diagonal(between, np.inf)
    legs = np.partition(np.column_stack([between, nearest, nearest]), 1, axis=1)[:, :2]
    return float(legs[np.isfinite(legs)].sum())


def _least_building(area: Area) -> float:
    """The required depots, and the cheapest stock that makes up what they lack of any one resource."""
    fixed = area.count * area.required
    optional, extra = np.flatnonzero(~area.required), 0.0
    for r, lacking in enumerate(area.demand.sum(axis=0) - fixed @ area.stock):
        useful = optional[area.stock[optional, r] > 0]
        useful = useful[np.argsort(area.building[useful] / area.stock[useful, r])]
        held = np.cumsum([0.0, *(area.count * area.stock[:, r])[useful]])
        extra = max(
            extra, float(np.interp(lacking, held, np.cumsum([0.0, *(area.count * area.building)[useful]])))
        )
    return float(fixed @ area.building) + extra
