"""The method `auto`: a quick plan first, then a Lagrangian search that improves it and proves a bound."""

from __future__ import annotations

import math

from firmgrid.compiler import Method, Note, Run
from firmgrid.plugins.depots.location import exact
from firmgrid.plugins.depots.location.arrays import Arrays
from firmgrid.plugins.depots.location.formulation import size
from firmgrid.plugins.depots.location.obstacles import admit
from firmgrid.plugins.depots.location.problem import Problem
from firmgrid.plugins.depots.location.recentring import recentre
from firmgrid.plugins.depots.location.search import Search
from firmgrid.plugins.depots.location.two_phase import Draft, ship, two_phase

#: After so many branches without a plan, the program takes over, because it can say why there is none.
_PATIENCE = 30
_DRAFTS = 10


def solve(problem: Problem, run: Run) -> None:
    arrays = admit(problem, run)
    if arrays is None:
        return
    draft = two_phase(arrays, run)
    if not draft.unmet:
        plan = draft.plan(arrays)
        run.offer(plan)
        if not arrays.fixed or len(draft.berths) > 1:
            run.baseline("two_phase", plan)
    if not arrays.customers:
        run.bound(float(arrays.cost @ arrays.least))
    elif not _search(arrays, _redraft(arrays, draft, run), run):
        _explain(problem, arrays, run)


def _redraft(arrays: Arrays, draft: Draft, run: Run) -> Draft:
    """Ship and relocate a few times, so that a fair plan is out before anything is compiled."""
    best = trial = draft
    for _ in range(_DRAFTS):
        berths = recentre(arrays, trial.berths, trial.loads)
        if (berths == trial.berths).all() or not run.remaining:
            break
        trial = ship(arrays, berths)
        if (trial.unmet, trial.cost) < (best.unmet, best.cost):
            best = trial
    if best is not draft and not best.unmet:
        run.offer(best.plan(arrays))
    return best


def _search(arrays: Arrays, draft: Draft, run: Run) -> bool:
    """Search until the gap is closed or time is up. False if no plan was found."""
    if arrays.lacking(draft.berths).any() or not run.remaining:
        return not draft.unmet
    search = Search(arrays, draft.berths, math.inf if draft.unmet else draft.cost, run)
    tree, patience = search.start(), _PATIENCE if size(arrays) <= exact.MOST_VARIABLES else math.inf
    while run.remaining and not tree.exhausted and (search.best.found or patience > 0):
        search.advance(tree)
        patience -= 1
    if search.best.found:
        search.best.prove(tree.bound)
    return search.best.found


def _explain(problem: Problem, arrays: Arrays, run: Run) -> None:
    if size(arrays) <= exact.MOST_VARIABLES:
        exact.solve_program(problem, arrays, run)
    else:
        message = "no placement was found that can meet all demand; check stocks, roads and the depots' sites"
        run.explain([Note("no-plan-found", message, problem.span)])


METHOD = Method(
    doc="""Local search with Lagrangian branch and bound, which proves a lower bound at every size.

    It merges alike depots, pools the resources where stocks are unlimited, and only ships where depots are
    fixed.""",
    solve=solve,
    formulate=exact.formulate,
)
