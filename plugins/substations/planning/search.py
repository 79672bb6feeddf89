"""The best schedule and bound of a running method, and the steps that every exact method ends with."""

from __future__ import annotations

import math

from firmgrid.compiler import Run
from firmgrid.plugins.substations.planning.diagnosis import why_infeasible
from firmgrid.plugins.substations.planning.formulation import Formulation, whole_study
from firmgrid.plugins.substations.planning.prices import prices_of
from firmgrid.plugins.substations.planning.problem import Lever, Problem
from firmgrid.plugins.substations.planning.schedule import Schedule, plan_of
from firmgrid.plugins.substations.planning.scope import Scope

#: A short search, whose plan is sent before a long one begins.
_PROBE_NODES = 300


class Search:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.prices = problem, run, prices_of(problem)
        self.best: Schedule | None = None
        self.bound = -math.inf
        #: How many of the first periods are known to have a secure plan.
        self.secure_periods = 0

    @property
    def over(self) -> bool:
        """Whether the gap is closed, or the time is up."""
        if self.best and self.best.objective - self.bound <= self.run.gap * abs(self.best.objective):
            return True
        return self.bound == math.inf or self.run.remaining < 0.3

    def program(self, scope: Scope) -> Formulation:
        return Formulation(self.problem, self.run.program(), scope, self.prices)

    def consider(self, schedule: Schedule | None) -> None:
        """Keep and offer a whole schedule if it is the best so far."""
        if schedule is None or (
            self.best and schedule.objective >= self.best.objective - 1e-9 * abs(self.best.objective)
        ):
            return
        self.best = schedule
        self.run.offer(plan_of(self.problem, schedule.steps))

    def prove(self, bound: float) -> None:
        if self.best:
            bound = min(bound, self.best.objective)
        if bound > self.bound:
            self.bound = bound
            if math.isfinite(bound):
                self.run.bound(-bound if self.problem.maximise else bound)

    def solve_whole(self, probe: bool = False) -> None:
        """Give all the years to the solver. Without a plan, or on request, its heuristics go first."""
        for nodes in [_PROBE_NODES, None] if probe or not self.best else [None]:
            if self.over:
                return
            formulation = self.program(whole_study(self.problem))
            if self.best and nodes is None:
                formulation.favour_proof()
            answer = formulation.solve(self.run, start=None if nodes else self.best, nodes=nodes)
            self.consider(answer.schedule)
            self.prove(answer.bound)
            if answer.done:
                return

    def conclude(self) -> None:
        """Explain why there is no plan, or else drop from the plan what gains nothing."""
        if self.bound == math.inf:
            self.run.infeasible([])
            self.run.infeasible(why_infeasible(self.problem, self.run, self.prices, self.secure_periods))
        elif self.best and self.run.remaining > 1 and (self.problem.maximise or self._has_free_deeds()):
            self._tidy(self.best)

    def _has_free_deeds(self) -> bool:
        problem, handling = self.problem, self.problem.handling
        return (
            (Lever.LOAD in problem.levers and not problem.reallocation_cost)
            or (
                Lever.TRANSFORMERS in problem.levers
                and not (handling.install_cost or handling.removal_cost or handling.transport_cost)
            )
            or any(0 in route.costs for route in problem.routes.values())
        )

    def _tidy(self, best: Schedule) -> None:
        """Of the plans that are as good, seek the cheapest, and then the one that does least."""
        formulation = self.program(whole_study(self.problem))
        formulation.cap(formulation.objective, best.objective + 1e-10 * abs(best.objective), "as_good")
        formulation.prefer_fewer_deeds(formulation.cost if self.problem.maximise else None)
        tidier = formulation.solve(self.run, start=best, nodes=_PROBE_NODES, gap=1e-9).schedule
        if tidier:
            self.run.offer(plan_of(self.problem, tidier.steps))
