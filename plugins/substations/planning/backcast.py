"""A plan for a large area: decide what the last year needs, and then do each part as late as it can be."""

from __future__ import annotations

from firmgrid.plugins.substations.planning.formulation import whole_study
from firmgrid.plugins.substations.planning.patches import by_patches
from firmgrid.plugins.substations.planning.problem import Problem
from firmgrid.plugins.substations.planning.schedule import Schedule, Step, outset
from firmgrid.plugins.substations.planning.scope import Scope, holding
from firmgrid.plugins.substations.planning.search import Search

_NODES, _GAP = 60, 1e-3


def backcast(search: Search) -> Schedule | None:
    """None if time runs out, or if some year needs what the last does not, as when load falls."""
    problem, periods = search.problem, search.problem.area.periods
    schedule = by_patches(search, Scope(periods=periods[-1:], start=outset(problem)))
    steps: dict[int, Step] = {}
    for period in reversed(periods):
        if schedule is None:
            return None
        steps[period] = schedule.steps[0]
        if period:
            scope = _on_the_way(problem, period - 1, steps[period])
        else:  # With every bank and feeder dated, moves and transfers are free to be the cheapest.
            scope = holding(problem, whole_study(problem), steps, problem.area.substations.keys())
        formulation = search.program(scope)
        formulation.favour_speed()
        schedule = formulation.solve(search.run, nodes=_NODES, gap=_GAP).schedule
    return schedule


def _on_the_way(problem: Problem, period: int, later: Step) -> Scope:
    """Two periods, of which the second is settled and the first does some of its work early."""
    start = outset(problem)
    scope = Scope(
        periods=range(period, period + 2),
        start=start,
        banks={(name, period): sorted({bank, later.banks[name]}) for name, bank in start.banks.items()},
        feeders={(end, period): (0, later.feeders.get(end, 0)) for end in problem.routes},
        moved={(end, period + 1): later.moved.get(end, 0.0) for end in problem.area.ties},
    )
    return holding(problem, scope, {period + 1: later}, problem.area.substations.keys())
