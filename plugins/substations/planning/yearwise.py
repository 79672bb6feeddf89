"""A lower bound from planning each year alone, and the plans of those years as material for a whole one.

Present cost is a sum over years of a rent on all that has been done by then (`prices.share_of`). A single
year is a far smaller program than the horizon, and the last year, which bears most rent, sets the bound.
"""

from __future__ import annotations

import math

from firmgrid.plugins.substations.planning.formulation import Formulation, size_of
from firmgrid.plugins.substations.planning.prices import share_of, with_shortcuts
from firmgrid.plugins.substations.planning.schedule import Schedule, Step, outset
from firmgrid.plugins.substations.planning.scope import Scope
from firmgrid.plugins.substations.planning.search import Search

_MOST_VARIABLES = 150_000
_SLACK = 5e-4


def _applies(search: Search) -> bool:
    """To buy a unit and sell it to a store takes two years, so no single year would show that gain."""
    problem, handling = search.problem, search.problem.handling
    value = max((store.value for store in problem.stores.values()), default=0.0) - handling.opportunity_cost
    fixed = handling.install_cost + handling.removal_cost
    resale = any(value * offer.rating > offer.cost + fixed for offer in problem.offers.values())
    return not resale and size_of(problem, 1) <= _MOST_VARIABLES


class Yearwise:
    """Each year's best plan and bound so far. Where the bound would not hold, there are no years."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._periods = search.problem.area.periods if _applies(search) else range(0)
        self._prices = with_shortcuts(search.prices) if self._periods else search.prices
        self._bounds = dict.fromkeys(self._periods, -math.inf)
        self._plans: dict[int, Schedule] = {}
        self._done: set[int] = set()

    @property
    def steps(self) -> list[Step]:
        return [self._plans[period].steps[0] for period in sorted(self._plans)]

    def relax(self) -> None:
        """A first bound, from linear programs."""
        for period in self._periods:
            if not self._search.over:
                self._raise(period, self._program(period).program.solve(relax=True).bound)

    def unsettled(self) -> list[int]:
        """The latest first, since they bear the most rent."""
        return [period for period in reversed(self._periods) if period not in self._done]

    def solve(self, period: int, nodes: int | None = None, seconds: float = math.inf) -> None:
        search = self._search
        if search.over:
            return
        formulation, known = self._program(period), self._plans.get(period)
        formulation.favour_proof()
        answer = formulation.solve(
            search.run, start=known, nodes=nodes, seconds=seconds, gap=self._gap(period)
        )
        if answer.schedule:
            self._plans[period] = answer.schedule
        if answer.done:
            self._done.add(period)
        self._raise(period, answer.bound)

    def _gap(self, period: int) -> float:
        """Each year may leave the same small part of the whole cost unproven, so cheap years stop early."""
        whole, own = abs(self._search.bound), abs(self._bounds[period])
        return min(0.1, _SLACK * whole / own) if 0 < own < math.inf and whole < math.inf else _SLACK

    def _program(self, period: int) -> Formulation:
        problem, periods = self._search.problem, range(period, period + 1)
        scope = Scope(periods=periods, start=outset(problem))
        return Formulation(problem, self._search.run.program(), scope, share_of(self._prices, periods))

    def _raise(self, period: int, bound: float) -> None:
        self._bounds[period] = max(self._bounds[period], bound)
        self._search.prove(math.inf if bound == math.inf else sum(self._bounds.values()))
