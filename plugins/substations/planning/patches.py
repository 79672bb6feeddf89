"""A plan for a large area, one patch of substations at a time.

One search over many substations that fall short spends its nodes on combinations of unrelated choices. So
each patch is decided in whole numbers while those still to come stand in as fractions, and is then held.
"""

from __future__ import annotations

from collections.abc import Iterator

from attrs import evolve

from firmgrid.plugins.substations.area import Area
from firmgrid.plugins.substations.planning.schedule import Schedule
from firmgrid.plugins.substations.planning.scope import Scope, holding, with_neighbours
from firmgrid.plugins.substations.planning.search import Search

_SIZE, _NEAREST, _NODES, _GAP = 8, 8, 30, 0.005


def by_patches(search: Search, scope: Scope) -> Schedule | None:
    """Decide every substation, or give up. A patch that finds no plan tries again with those beside it."""
    problem, run, decided = search.problem, search.run, set[str]()
    patches = list(_patches(problem.area))
    schedule: Schedule | None = None
    for number, patch in enumerate(patches):
        steps = dict(zip(scope.periods, schedule.steps, strict=True)) if schedule else {}
        later = evolve(scope, fractional=problem.area.substations.keys() - decided - patch)
        formulation = search.program(evolve(holding(problem, later, steps, decided), nearest=_NEAREST))
        formulation.favour_speed(cut_passes=1)
        seconds = 1.5 * run.remaining / (len(patches) - number + 1)
        schedule = formulation.solve(run, nodes=_NODES, gap=_GAP, seconds=seconds).schedule
        if schedule is None and not search.over:
            formulation = search.program(
                holding(problem, later, steps, decided - with_neighbours(problem.area, patch))
            )
            formulation.favour_speed()
            schedule = formulation.solve(run, nodes=10 * _NODES, gap=4 * _GAP).schedule
        if schedule is None:
            return None
        decided |= patch
    return schedule


def _patches(area: Area) -> Iterator[set[str]]:
    """Each is the first few that a walk along the ties comes to."""
    left = list(area.substations)
    while left:
        patch: list[str] = []
        while left and len(patch) < _SIZE:
            near = (other for name in patch for other in area.neighbours[name] if other in left)
            patch.append(next(near, left[0]))
            left.remove(patch[-1])
        yield set(patch)
