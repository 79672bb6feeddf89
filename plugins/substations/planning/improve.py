"""Better schedules from small programs: by recombining known plans, and by replanning a few substations."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence

from firmgrid.plugins.substations.planning.prices import transfer_cost
from firmgrid.plugins.substations.planning.schedule import Schedule, Step, outset
from firmgrid.plugins.substations.planning.scope import Scope, around
from firmgrid.plugins.substations.planning.search import Search

_RECOMBINING_NODES, _REPLANNING_NODES = 60, 40
#: A part of the plan is not worth proving closer than this share of the whole.
_GAP = 1e-3


def recombine(search: Search, steps: Sequence[Step]) -> None:
    """The best way to the feeders of the last of these steps, by no other banks than theirs."""
    if not steps or search.over:
        return
    problem, start, periods = search.problem, outset(search.problem), search.problem.area.periods
    banks = {
        name: sorted({step.banks[name] for step in [start, *steps]}) for name in problem.area.substations
    }
    feeders = {end: (0, steps[-1].feeders.get(end, 0)) for end in problem.routes}
    scope = Scope(
        periods=periods,
        start=start,
        banks={(name, t): choice for name, choice in banks.items() for t in periods},
        feeders={(end, t): span for end, span in feeders.items() for t in periods},
    )
    _try(search, scope, _RECOMBINING_NODES)


def replan(search: Search, size: int, until: float = 0.0) -> float:
    """Free a few substations at a time, once around each that acts, while `until` seconds remain.

    Returns the share of the cost that this saved.
    """
    if not search.best:
        return 0.0
    before = search.best.objective
    for focus in _foci(search, size):
        if search.over or search.run.remaining <= until:
            break
        scope = around(search.problem, outset(search.problem), search.best.steps, focus)
        _try(search, scope, _REPLANNING_NODES)
    return (before - search.best.objective) / (abs(before) or 1.0)


def _try(search: Search, scope: Scope, nodes: int) -> None:
    formulation = search.program(scope)
    formulation.favour_speed()
    cutoff = search.best.objective - 1e-6 * abs(search.best.objective) if search.best else None
    search.consider(formulation.solve(search.run, nodes=nodes, cutoff=cutoff, gap=_GAP).schedule)


def _foci(search: Search, size: int) -> Iterator[set[str]]:
    """The substations that cost most come first, each with others that it is tied to or trades with."""
    assert search.best
    area, spent = search.problem.area, _spending(search, search.best)
    chance = random.Random(f"{search.run.seed} {size} {search.best.objective:.6g}")
    for name in sorted(spent, key=lambda name: -spent[name]):
        focus = [name]
        while len(focus) < size:
            near = [other for member in focus for other in area.neighbours[member]]
            near += [
                end
                for step in search.best.steps
                for way in step.transfers
                if name in way[:2]
                for end in way[:2]
            ]
            near = [other for other in near if other in area.substations and other not in focus]
            if not near:
                break
            focus.append(chance.choice(near))
        yield set(focus)


def _spending(search: Search, schedule: Schedule) -> dict[str, float]:
    problem, spent = search.problem, dict[str, float]()
    costs = [
        (end[0], count * problem.routes[end].costs[-1]) for end, count in schedule.steps[-1].feeders.items()
    ]
    costs += [
        (way.target, count * abs(transfer_cost(problem, search.prices, way)))
        for step in schedule.steps
        for way, count in step.transfers.items()
        if way.target in problem.area.substations
    ]
    for name, cost in costs:
        spent[name] = spent.get(name, 0.0) + cost
    return spent
