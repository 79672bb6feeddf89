"""The two ways to solve a planning study: one program, or a search that ends in it."""

from __future__ import annotations

from firmgrid.compiler import Run
from firmgrid.dsl import mistake
from firmgrid.plugins.substations.planning import improve, stages, yearwise
from firmgrid.plugins.substations.planning.formulation import size_of
from firmgrid.plugins.substations.planning.problem import Lever, Problem
from firmgrid.plugins.substations.planning.search import Search

_MOST_VARIABLES = 400_000
#: Up to this many substations times years, the one program is the quickest way to a proof.
_FEW_DECISIONS = 40
#: Up to this many substations, single years can be proven, and their plans are the best material.
_SMALL_AREA = 20
_FIRST_NODES = 200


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
    if Lever.SUBSTATIONS in problem.levers:
        stages.begin(search, as_baseline=True)
    search.solve_whole()
    search.conclude()


def auto(problem: Problem, run: Run) -> None:
    substations, years = len(problem.area.substations), len(problem.area.years)
    if not _searchable(problem) or substations * years <= _FEW_DECISIONS:
        exact(problem, run)
        return
    search = Search(problem, run)
    stages.begin(search, as_baseline=Lever.SUBSTATIONS in problem.levers)
    if (
        years > 1
        and Lever.TRANSFORMERS in problem.levers
        or not _fits(problem)
        or substations > _SMALL_AREA
        and years > 1
    ):
        _narrow_the_gap(search)
    if _fits(problem):
        search.solve_whole()
    search.conclude()


def _narrow_the_gap(search: Search) -> None:
    years = yearwise.Yearwise(search) if yearwise.applies(search) else None
    if years:
        years.relax()
    if years and len(search.problem.area.substations) <= _SMALL_AREA:
        for period in years.unsettled():
            years.solve(period, nodes=_FIRST_NODES)
        improve.recombine(search, years.steps)
        for period in years.unsettled():
            years.solve(period, seconds=0.6 * search.run.remaining)
        improve.recombine(search, years.steps)
    # A quarter of the time is kept for the bound, where it is still that of the linear programs.
    until = 0.25 * search.run.remaining if years and years.unsettled() else 0.0
    for size in (2, 3, 4):
        while improve.replan(search, size, until):
            pass
    for period in years.unsettled() if years else ():
        assert years
        years.solve(period, nodes=_FIRST_NODES, seconds=0.5 * search.run.remaining)


def _fits(problem: Problem) -> bool:
    return size_of(problem, len(problem.area.years)) <= _MOST_VARIABLES


def _searchable(problem: Problem) -> bool:
    """The searches weigh cost alone."""
    return not problem.maximise and problem.budget is None
