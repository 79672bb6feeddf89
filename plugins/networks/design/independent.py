"""The method `independent`: Nara's simplified heuristic, which plans for each fault case by itself."""

from __future__ import annotations

from firmgrid.compiler import Method, Run
from firmgrid.plugins.networks.design.cases import NO_FAULT, FaultCase
from firmgrid.plugins.networks.design.drafts import Drafter
from firmgrid.plugins.networks.design.explain import reasons_against
from firmgrid.plugins.networks.design.planner import Planner
from firmgrid.plugins.networks.design.problem import Design


def solve(problem: Design, run: Run) -> None:
    planner = Planner(problem, run)
    examiner, elements = planner.examiner, planner.elements
    with planner.working():
        built, planned = elements.required, set[FaultCase]()
        # What is built can fail too, so each pass may bring new cases.
        while cases := [
            c for c in [NO_FAULT, *examiner.cases.of(elements.present(built))] if c not in planned
        ]:
            planned.update(cases)
            for case in cases:
                given = elements.adding(elements.required, *sorted(case.given & built))
                draft = Drafter(examiner, elements.cost, case).drafted(given)
                draft.hand_over(examiner)
                wanted = (e for e in sorted(draft.stage.built) if not elements.downgrades(built, e))
                built = elements.adding(built, *wanted)
        planner.accept(built)
        if not planner.best.findings:
            run.explain(reasons_against(examiner))


METHOD: Method[Design] = Method(
    doc="""Nara's simplified heuristic: a tree for each fault case by itself, and all that they use is built.

    It shows what planning one fault at a time costs. It gives no bound.
    """,
    solve=solve,
    heuristic=True,
)
