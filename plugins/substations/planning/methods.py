"""The two ways to solve a planning study: one program, or a search that ends in it."""

from __future__ import annotations

from firmgrid.compiler import Run
from firmgrid.dsl import mistake
from firmgrid.plugins.substations.planning import improve, stages, yearwise
from firmgrid.plugins.substations.planning.backcast import backcast
from firmgrid.plugins.substations.planning.formulation import size_of
from firmgrid.plugins.substations.planning.problem import Lever, Problem
from firmgrid.plugins.substations.planning.search import Search

_MOST_VARIABLES = 400_000
#: Up to this many substations times years, the one program is the quickest way to a proof.
_FEW_DECISIONS = 20
#: With more substations the solver is slow to its first plan, so a staged one is sent first.
_LARGE_AREA = 60
_GLANCE_NODES, _FEW_NODES = 30, 200
#: A round of replanning that saves a smaller share than this is not repeated.
_WORTH_A_ROUND = 1e-3


def exact(problem: Problem, run: Run) -> None:
    if not _fits(problem):
        message = (
            f"the exact program would have about {size_of(problem, len(problem.area.years)):,} variables"
        )
        hint = (
            "use `method: auto`"
            if _searchable(problem)
            else "leave out `maximise` and `budget`, and use `method: auto`"
        )
        raise mistake("too-large", message, problem.span, hint)
    search = Search(problem, run)
    large, expansion = len(problem.area.substations) > _LARGE_AREA, Lever.SUBSTATIONS in problem.levers
    if expansion or (large and _searchable(problem)):
        stages.begin(search, as_baseline=expansion)
    search.solve_whole(probe=large)
    search.conclude()


def auto(problem: Problem, run: Run) -> None:
    if _exact_is_quickest(problem):
        exact(problem, run)
        return
    search = Search(problem, run)
    stages.begin(search, as_baseline=Lever.SUBSTATIONS in problem.levers)
    years = yearwise.Yearwise(search)
    if len(problem.area.substations) <= stages.SMALL_AREA:
        years.relax()
        _plan_from_single_years(search, years)
        _replan(search, until=0.0)
    else:
        if Lever.TRANSFORMERS in problem.levers:
            search.consider(backcast(search))
        years.relax()
        _replan(search, until=0.2 * run.remaining if years.unsettled() else 0.0)
    for period in years.unsettled():
        years.solve(period, nodes=_FEW_NODES, seconds=0.5 * run.remaining)
        if not search.best:
            improve.recombine(search, years.steps)
    if _fits(problem):
        search.solve_whole()
    search.conclude()


def _plan_from_single_years(search: Search, years: yearwise.Yearwise) -> None:
    """The last year settles most of both the plan and the bound, so it may take most of the time."""
    run, periods = search.run, years.unsettled()
    for period in reversed(periods[1:]):
        years.solve(period, nodes=_GLANCE_NODES, seconds=0.05 * run.remaining)
    for period in periods[:1]:
        years.solve(period, seconds=0.7 * run.remaining)
    improve.recombine(search, years.steps)
    improve.replan(search, 1, until=0.6 * run.remaining)
    for period in reversed(years.unsettled()):
        years.solve(period, seconds=0.7 * run.remaining)


def _replan(search: Search, until: float) -> None:
    for size in (1, 2, 3):
        while improve.replan(search, size, until) > _WORTH_A_ROUND:
            pass


def _exact_is_quickest(problem: Problem) -> bool:
    substations, years = len(problem.area.substations), len(problem.area.years)
    few = _FEW_DECISIONS if Lever.TRANSFORMERS in problem.levers else 3 * _FEW_DECISIONS
    return not _searchable(problem) or substations * years <= few or (years == 1 and _fits(problem))


def _fits(problem: Problem) -> bool:
    return size_of(problem, len(problem.area.years)) <= _MOST_VARIABLES


def _searchable(problem: Problem) -> bool:
    """The searches weigh cost alone."""
    return not problem.maximise and problem.budget is None
