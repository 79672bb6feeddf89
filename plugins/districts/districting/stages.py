"""How every method begins and ends."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from firmgrid.compiler import Run
from firmgrid.plugins.districts.districting import obstacles
from firmgrid.plugins.districts.districting.incumbent import Incumbent
from firmgrid.plugins.districts.districting.problem import Problem
from firmgrid.plugins.districts.districting.proof import Proof
from firmgrid.plugins.districts.districting.relaxation import Relaxation, site_values
from firmgrid.plugins.districts.districting.search import Search
from firmgrid.plugins.districts.districting.seeds import spread
from firmgrid.plugins.districts.districting.territory import Territory

#: The most pairs of site and zone for which a proof is tried first, and how much effort it is then given.
_SMALL, _EASY = 15_000, 400
#: On a map of this few zones, a program says sooner than a search whether any plan exists.
_TINY = 30


def solve_with(method: Callable[[Search], None], problem: Problem, run: Run) -> None:
    """Run a method unless the map plainly allows no plan, and explain if there is none."""
    territory = Territory(problem)
    if reasons := obstacles.whatever_the_tolerance(territory):
        run.infeasible(reasons)
        return
    search = Search(territory, incumbent := Incumbent(run))
    if reasons := obstacles.at_these_tolerances(territory):
        incumbent.raise_bound(math.inf)
    else:
        method(search)
    if incumbent.proven and not incumbent.found:  # Say so now, in case the deadline cuts the search short.
        run.infeasible(reasons or obstacles.nearest_miss(territory, incumbent))
    search.even_out()
    if not incumbent.found:
        tell = run.infeasible if incumbent.proven else run.explain
        tell([*reasons, *obstacles.nearest_miss(territory, incumbent)])


def relax(search: Search, steps: int, reserve: float = 0.0) -> Relaxation:
    """Bound every plan, leaving `reserve` seconds."""
    territory, incumbent = search.territory, search.incumbent
    centres = incumbent.layout.centres if incumbent.layout else spread(territory, search.rng)
    relaxation = Relaxation.of(territory, centres)
    run, target = incumbent.run, incumbent.target
    relaxation.ascend(steps, 0.1 * search.typical, lambda bound: bound >= target or run.remaining <= reserve)
    incumbent.raise_bound(relaxation.proven if territory.complete else _over_all_zones(relaxation, run))
    return relaxation


def open_proof(search: Search, relaxation: Relaxation) -> Proof:
    """A proof, taken as far as it goes easily. Most small maps need no more, and so no compiled search."""
    incumbent = search.incumbent
    search.sketch(search.start(relaxation.centres))
    proof = Proof(search, relaxation)
    small = relaxation.cost.size <= _SMALL
    if small:
        proof.advance(effort=_EASY if search.territory.zones > _TINY else _EASY / 5, nodes=1_500)
    if not incumbent.found and search.territory.zones > _TINY:
        search.improve(relaxation.centres, patience=10, any_plan=True)
    if small and not incumbent.found and not incumbent.done:
        proof.seek_any_plan()
    return proof


def _over_all_zones(relaxation: Relaxation, run: Run) -> float:
    """The bound when any zone may be a centre, each at the prices of the sampled site nearest to it."""
    territory, zones = relaxation.territory, np.arange(relaxation.territory.zones)
    values = np.empty(len(zones))
    for rows, km in territory.km_from(zones):
        if run.remaining <= 0:
            return 0.0
        prices = relaxation.prices[km[:, territory.sites].argmin(1)]
        cost = np.minimum(territory.costs_at(km), territory.far)
        values[rows] = site_values(territory, zones[rows], cost, relaxation.prizes, prices)
    free = np.sort(np.delete(values, territory.fixed))[: territory.count - len(territory.fixed)]
    return float(relaxation.prizes.sum() + values[territory.fixed].sum() + free.sum())
