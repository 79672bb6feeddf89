"""The method `exchange`: the three-phase heuristic of Nara, Kuwabara, Kitagawa and Ohtaka (1994)."""

from __future__ import annotations

import math
from random import Random

from firmgrid.compiler import Method, Run
from firmgrid.plugins.networks.design.drafts import Draft, Drafter, key_of
from firmgrid.plugins.networks.design.elements import Built
from firmgrid.plugins.networks.design.explain import reasons_against
from firmgrid.plugins.networks.design.planner import Planner
from firmgrid.plugins.networks.design.problem import Design

#: How many sets of first trees are tried, and by what share the later ones misjudge each cost.
_STARTS, _NOISE = 5, 0.4


def solve(problem: Design, run: Run) -> None:
    planner, random = Planner(problem, run), Random(run.seed)
    examiner, elements = planner.examiner, planner.elements
    with planner.working():
        for start in range(_STARTS):
            noise = _NOISE * bool(start)
            prices = {e: cost * random.uniform(1 - noise, 1 + noise) for e, cost in elements.cost.items()}
            drafter = Drafter(examiner, prices)
            draft = drafter.drafted(elements.required)
            if not start:
                draft.hand_over(examiner)
                planner.accept(draft.stage.built)
            draft = _cheapened(planner, drafter, draft)
            draft.hand_over(examiner)
            review = planner.accept(draft.stage.built)
            if review.built != draft.stage.built and review.cost < math.inf:
                planner.consider(planner.stripped(review))
        if not planner.best.findings:
            run.explain(reasons_against(examiner))


def _cheapened(planner: Planner, drafter: Drafter, draft: Draft) -> Draft:
    """Phase three: remove facilities, or replace them by cheaper ones, while no case is the worse for it."""
    elements, before = planner.elements, None
    while draft.stage.built != before:
        before = draft.stage.built
        for e in sorted(before - elements.required, key=lambda e: (-elements.cost[e], e)):
            if e not in draft.stage.built:
                continue
            fewer = draft.stage.built - {e}
            outcome = _changed(planner, drafter, draft, fewer)
            for other in outcome if isinstance(outcome, list) else ():
                if elements.cost[other] < elements.cost[e]:
                    outcome = _changed(planner, drafter, draft, elements.adding(fewer, other))
                    if isinstance(outcome, Draft):
                        break
            draft = outcome if isinstance(outcome, Draft) else draft
    return draft


def _changed(planner: Planner, drafter: Drafter, draft: Draft, built: Built) -> Draft | list[int]:
    """The draft on other facilities, or else the candidates near the first case that is worse on them."""
    elements, stage, trees = planner.elements, planner.examiner.stage(built), {}
    near = elements.around(n for e in draft.stage.built - built for n in elements.nodes_of(e))
    for case in sorted(drafter.cases(stage), key=lambda case: near.isdisjoint(case.lost)):
        tree = drafter.carried(draft, stage, case)
        old = draft.trees.get(key_of(case))
        trouble = (set(tree.dark) - case.zone - set(old[1].dark if old else ())) & elements.loaded
        if not trouble:
            tree = drafter.relieved(stage, case, tree)
            if tree.excess > draft.excess([key_of(case)]):
                trouble = {n for strain in tree.strains.values() for n in strain.nodes}
        if trouble:
            options = elements.around(trouble).intersection(elements.cost) - draft.stage.built
            return sorted(options, key=lambda e: (elements.cost[e], e))
        trees[key_of(case)] = case, tree
    return Draft(stage, trees)


METHOD: Method[Design] = Method(
    doc="""Nara's three-phase heuristic: trees for all faults, link exchanges and additions, then savings.

    It gives no bound. It is here to compare with the literature; `auto` is the better choice for a plan.
    """,
    solve=solve,
    heuristic=True,
)
