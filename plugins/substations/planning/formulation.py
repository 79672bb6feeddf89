"""The program of all four planning models: circuits, fleet and policy, for each period in scope."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from attrs import evolve

from firmgrid.compiler import Run
from firmgrid.compiler.program import Program, Solution, Var, xsum
from firmgrid.plugins.substations.planning.algebra import Sheet, Term, settled, total
from firmgrid.plugins.substations.planning.circuits import Circuits
from firmgrid.plugins.substations.planning.fleet import Fleet, every_bank, purchases, units_of
from firmgrid.plugins.substations.planning.policy import Policy, viable
from firmgrid.plugins.substations.planning.prices import Prices, prices_of
from firmgrid.plugins.substations.planning.problem import Lever, Problem
from firmgrid.plugins.substations.planning.schedule import Bank, Schedule, Step, outset
from firmgrid.plugins.substations.planning.scope import Scope, holding

_WHOLE = 1e-5


class Answer(NamedTuple):
    """The best schedule found, if any, and a bound on all in scope. `done` means that the search ended."""

    schedule: Schedule | None
    bound: float
    done: bool


def whole_study(problem: Problem) -> Scope:
    return Scope(periods=problem.area.periods, start=outset(problem))


def size_of(problem: Problem, periods: int) -> int:
    """Roughly how many variables the program of so many periods has."""
    transfers = (
        len(problem.places) ** 2 * len(units_of(problem)) if Lever.TRANSFORMERS in problem.levers else 0
    )
    return periods * (transfers + 3 * len(problem.area.ties))


def formulate(problem: Problem, program: Program) -> Formulation:
    """For `firmgrid compile`, whose reader cannot make transfers whole afterwards."""
    scope = evolve(whole_study(problem), for_reading=True)
    return Formulation(problem, program, scope, prices_of(problem), whole=True)


class Formulation:
    """It always minimises, so the objective of a study that maximises is negated."""

    def __init__(
        self, problem: Problem, program: Program, scope: Scope, prices: Prices, whole: bool = False
    ) -> None:
        self.program, self._sheet = program, Sheet(problem, program, scope, prices)
        self._units = units_of(problem)
        self._banks: dict[str, list[Bank]] = {}
        # Where classes share a rating, whole banks no longer imply whole transfers.
        whole = whole or len({unit.rating for unit in self._units}) < len(self._units)
        self._years: list[tuple[Circuits, Fleet]] = []
        circuits = fleet = None
        for period in scope.periods:
            circuits = Circuits(self._sheet, period, circuits)
            choices = {name: self._choices(name, period, circuits) for name in problem.area.substations}
            fleet = Fleet(self._sheet, period, fleet, choices, whole)
            policy = Policy(self._sheet, period, circuits, fleet)
            self._years.append((circuits, fleet))
        self._missed = policy.missed
        self._limit_purchases()
        self.cost, self.objective = xsum(self._sheet.costs), xsum(self._sheet.costs)
        if problem.budget is not None:
            self.cap(self.cost, problem.budget, "budget")
        if scope.elastic:
            self.objective = xsum(missed for _, missed in policy.missed)
        elif problem.maximise:
            self.objective = -1 * xsum(policy.firm)
        program.minimise(self.objective)

    def short(self) -> set[str]:
        """Where an elastic program without whole numbers falls short."""
        solution = self.program.solve(relax=True)
        return {name for name, missed in self._missed if solution.found and solution[missed] > 0}

    def prefer_fewer_deeds(self, first: Term | None) -> None:
        """Minimise `first`, and break its ties toward doing less. Bounds then mean nothing."""
        first = xsum([]) if first is None else first
        nudge = 1e-6 * max(map(abs, first.expr.values()), default=0.0) or 1.0
        self.program.minimise(first + nudge * xsum(self._sheet.deeds))

    def favour_proof(self) -> None:
        """On these programs CBC's heuristics, and dense cuts below the root, cost more than they give."""
        self.program.tune(heur="off", gomory="root", twoMir="root", probing="root", lift="off", trust="2")
        self.program.model.preprocess, self.program.model.cut_passes = 0, 8

    def favour_speed(self, cut_passes: int = 3) -> None:
        """For a short search, which needs a fair plan and no proof."""
        self.favour_proof()
        self.program.tune(DivingCoefficient="on", trust="1")
        self.program.model.cut_passes = cut_passes

    def cap(self, amount: Term, most: float, label: str) -> None:
        """A row in money, brought to a size that suits the solver."""
        scale = max(map(abs, amount.expr.values()), default=0.0) / 100 or 1.0
        self.program.add((amount - most) / scale <= 0, label)

    def solve(
        self, run: Run, *, start: Schedule | None = None, seconds: float = math.inf, **limits: Any
    ) -> Answer:
        """Takes the limits of `Program.solve`, and keeps back a little time to send what it finds."""
        seconds = min(seconds, max(0.9 * run.remaining, run.remaining - 1.0))
        solution = self.program.solve(
            seconds=seconds, start=dict(self._values(start.steps)) if start else None, **limits
        )
        done = solution.status in ("optimal", "infeasible")
        if not solution.found:
            return Answer(None, solution.bound, done)
        steps = list(self._steps(solution))
        schedule: Schedule | None = Schedule(steps, solution[self.objective])
        counts = (solution[count] for _, fleet in self._years for count in fleet.transfers.values())
        if not self._sheet.scope.fractional and any(abs(count - round(count)) > _WHOLE for count in counts):
            schedule = self._with_whole_transfers(run, steps)
        return Answer(schedule, solution.bound, done and schedule is not None)

    def _with_whole_transfers(self, run: Run, steps: Sequence[Step]) -> Schedule | None:
        """A solver's heuristics and cuts can leave the flow off a vertex. The same banks have a whole one."""
        sheet = self._sheet
        dated = dict(zip(sheet.scope.periods, steps, strict=True))
        scope = holding(sheet.problem, sheet.scope, dated, sheet.area.substations.keys())
        return Formulation(sheet.problem, run.program(), scope, sheet.prices, whole=True).solve(run).schedule

    def _choices(self, name: str, period: int, circuits: Circuits) -> Sequence[Bank]:
        sheet, scope = self._sheet, self._sheet.scope
        unbuilt = sheet.area.substations[name].cost is not None and name not in scope.start.built
        if not sheet.may(Lever.TRANSFORMERS) or (unbuilt and not sheet.may(Lever.SUBSTATIONS)):
            return [scope.start.banks[name]]
        banks = scope.banks.get((name, period))
        if banks is None:
            if name not in self._banks:
                self._banks[name] = every_bank(sheet.problem, self._units, name)
            banks = self._banks[name]
        if len(banks) == 1 or (scope.elastic and period == scope.periods[-1]):
            return banks
        return viable(sheet, circuits, name, banks) or banks[-1:]

    def _limit_purchases(self) -> None:
        sheet = self._sheet
        for name, offer in sheet.problem.offers.items():
            if offer.available is not None:
                bought = total(
                    count
                    for _, fleet in self._years
                    for way, count in fleet.transfers.items()
                    if way.source == name
                )
                left = offer.available - sheet.scope.start.bought.get(name, 0)
                sheet.count_within("available", (name,), sheet.scope.periods[-1], bought, left)

    def _steps(self, solution: Solution) -> Iterator[Step]:
        problem, step = self._sheet.problem, self._sheet.scope.start
        for circuits, fleet in self._years:
            transfers = {way: n for way, count in fleet.transfers.items() if (n := round(solution[count]))}
            step = Step(
                banks={
                    name: max(picks, key=lambda bank: solution[picks[bank]])
                    for name, picks in fleet.picks.items()
                },
                stock={key: n for key, count in fleet.stock.items() if (n := round(solution[count]))},
                bought=Counter(step.bought) + purchases(problem, transfers),
                built=frozenset(name for name, built in fleet.built.items() if solution[built] > 0.5),
                feeders={end: n for end, count in circuits.feeders.items() if (n := round(solution[count]))},
                moved={
                    end: share
                    for end, term in circuits.shares.items()
                    if (share := max(solution[term], step.moved.get(end, 0.0))) > 0
                },
                supply={
                    end: mva
                    for end, term in circuits.supply.items()
                    if (mva := solution[term]) > 1e-9 * problem.scales[end[1]]
                },
                transfers=transfers,
            )
            yield step

    def _values(self, steps: Sequence[Step]) -> Iterator[tuple[Var, float]]:
        """The whole numbers of a schedule, as a start."""
        for (circuits, fleet), step in zip(self._years, steps, strict=True):
            pairs = [
                *((count, step.feeders.get(end, 0)) for end, count in circuits.feeders.items()),
                *(
                    (count, sum(n for end, n in step.feeders.items() if end[0] == name))
                    for name, count in circuits.sums.items()
                ),
                *((picks.get(step.banks[name], 0), 1) for name, picks in fleet.picks.items()),
                *((built, name in step.built) for name, built in fleet.built.items()),
                *((fleet.transfers.get(way, 0), count) for way, count in step.transfers.items()),
            ]
            yield from ((term, float(value)) for term, value in pairs if not settled(term))
