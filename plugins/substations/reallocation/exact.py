"""`reallocation` as a linear program."""

from __future__ import annotations

from firmgrid.compiler import Method, Run
from firmgrid.plugins.substations.planning.diagnosis import why_infeasible
from firmgrid.plugins.substations.planning.formulation import formulate
from firmgrid.plugins.substations.planning.prices import prices_of
from firmgrid.plugins.substations.planning.problem import Problem
from firmgrid.plugins.substations.planning.schedule import plan_of


def solve(problem: Problem, run: Run) -> None:
    answer = formulate(problem, run.program()).solve(run)
    if answer.schedule:
        rows = plan_of(problem, answer.schedule.steps)["programme"]
        run.offer(
            {"moves": [{"from": row["from"], "to": row["to"], "moved_mva": row["size_mva"]} for row in rows]}
        )
        run.bound(answer.bound)
    elif answer.done:
        run.infeasible(why_infeasible(problem, run, prices_of(problem)))


METHOD = Method(doc="The linear program of Leung et al.", solve=solve, formulate=formulate)
