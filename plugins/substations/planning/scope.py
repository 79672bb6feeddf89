"""Which decisions a program may take. Every search is the one formulation under another scope."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set

from attrs import Factory, evolve, frozen

from firmgrid.plugins.substations.area import Area, End
from firmgrid.plugins.substations.planning.problem import Lever, Problem
from firmgrid.plugins.substations.planning.schedule import Bank, Step


@frozen(kw_only=True)
class Scope:
    """The mappings are by what is decided and its period. What they leave out is free."""

    periods: range
    #: Where things stand before the first of these periods.
    start: Step
    #: The levers that may be pulled further.
    levers: Lever = ~Lever(0)
    banks: Mapping[tuple[str, int], Sequence[Bank]] = Factory(dict)
    #: The least and the most feeders on a route.
    feeders: Mapping[tuple[End, int], tuple[int, int]] = Factory(dict)
    moved: Mapping[tuple[End, int], float] = Factory(dict)
    supply: Mapping[tuple[End, int], float] = Factory(dict)
    #: The substations that may have fractions of banks and feeders. Their part of a schedule means nothing.
    fractional: Set[str] = frozenset()
    #: From how many of the nearest substations a unit may come to one, if not from all.
    nearest: int | None = None
    #: The substations whose security these decisions can touch, if not all.
    watched: Set[str] | None = None
    #: Whether the last period may fall short. The objective is then its shortfall.
    elastic: bool = False
    #: Whether a move must stay within its limit as it grows, in the years after these periods too.
    lasting: bool = True
    #: Whether people will read the program. Each limit is then a row, tagged with its statement.
    for_reading: bool = False


def with_neighbours(area: Area, names: Iterable[str]) -> set[str]:
    return {near for name in names for near in (name, *area.neighbours[name])}


def holding(problem: Problem, scope: Scope, steps: Mapping[int, Step], names: Set[str]) -> Scope:
    """The scope with these substations' banks and feeders as in the steps, which are by period."""
    banks = {(name, t): [step.banks[name]] for t, step in steps.items() for name in names}
    feeders = {
        (end, t): (step.feeders.get(end, 0),) * 2
        for t, step in steps.items()
        for end in problem.routes
        if end[0] in names
    }
    return evolve(scope, banks={**scope.banks, **banks}, feeders={**scope.feeders, **feeders})


def around(problem: Problem, start: Step, steps: Sequence[Step], focus: Set[str]) -> Scope:
    """Equipment is free at the focus, and load among its neighbours. The rest stays as in the steps."""
    area = problem.area
    loads = {name for name, load in problem.new_loads.items() if not focus.isdisjoint(load.reach)}
    near = with_neighbours(area, focus).union(*(problem.new_loads[name].reach for name in loads))
    dated = dict(enumerate(steps))
    scope = Scope(
        periods=range(len(steps)),
        start=start,
        moved={
            (end, t): step.moved.get(end, 0.0)
            for t, step in dated.items()
            for end in area.ties
            if not near.issuperset(end)
        },
        supply={
            (end, t): step.supply.get(end, 0.0)
            for t, step in dated.items()
            for end in problem.routes
            if end[1] in problem.new_loads and end[1] not in loads
        },
        watched=with_neighbours(area, near),
    )
    return holding(problem, scope, dated, area.substations.keys() - focus)
