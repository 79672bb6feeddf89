"""The integer program."""

from firmgrid.compiler import Limit, Method, Need, Run
from firmgrid.compiler.program import Program, Var, xsum
from firmgrid_hire.model import Problem


def formulate(problem: Problem, program: Program) -> dict[str, Var]:
    hire = {g.name: program.var("hire", g.name, cost=g.cost, integer=True) for g in problem.generators}
    # The tags are what an explanation is worded from, when there is no plan.
    for g in problem.generators:
        program.add(hire[g.name] <= 1, "once", g.name, tag=Limit(f"{g.name} is already hired", g.span))
    supply = xsum(g.rating * hire[g.name] for g in problem.generators)
    need = Need("The supply", "MVA", "of the load", problem.options.where("load"))
    program.add(supply >= problem.options.load, "load", tag=need)
    return hire


def solve(problem: Problem, run: Run) -> None:
    program = run.program()
    hire = formulate(problem, program)
    solution = program.solve()
    if solution.status == "infeasible":
        run.infeasible(program.explain())
        return
    if solution.found:
        run.offer({"hired": [{"generator": name} for name, chosen in hire.items() if solution[chosen]]})
    run.bound(solution.bound)


METHOD = Method(doc="An integer program, which proves its optimum.", solve=solve, formulate=formulate)
