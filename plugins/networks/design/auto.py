"""The method `auto`: the decomposition of `exact`, with a search of regions between its rounds."""

from __future__ import annotations

from random import Random

from firmgrid.compiler import Method, Run
from firmgrid.plugins.networks.design.decomposition import Decomposition
from firmgrid.plugins.networks.design.elements import Elements
from firmgrid.plugins.networks.design.exact import rounds
from firmgrid.plugins.networks.design.planner import Planner
from firmgrid.plugins.networks.design.problem import Design
from firmgrid.plugins.networks.design.review import GLANCE

#: The least and most nodes of a region. A network of under two of the largest is left to the master alone.
_REGION = 20, 45
#: How many designs are tried in one region, and the branch-and-bound nodes for each.
_TRIES, _NODES = 6, 200
#: One region is searched, after each round, for this many nodes of the network.
_NODES_A_REGION = 100


def solve(problem: Design, run: Run) -> None:
    planner, random = Planner(problem, run), Random(run.seed)
    count = len(problem.network.nodes)
    with planner.working():
        for decomposition in rounds(planner):
            if count >= 2 * _REGION[1] and planner.best.findings:
                _search_regions(decomposition, random, 1 + count // _NODES_A_REGION)


def _search_regions(decomposition: Decomposition, random: Random, regions: int) -> None:
    """Redesign regions in which the best design differs from the master's, and offer what comes of it."""
    planner, elements = decomposition.planner, decomposition.planner.elements
    best = planner.best
    for _ in range(regions):
        if not (differences := sorted(best.built ^ decomposition.proposal)):
            break
        nodes = _region(elements, random.choice(differences), random.randint(*_REGION))
        free = elements.around(nodes)
        for _ in range(_TRIES):
            decomposition.learn()
            solution = decomposition.master.solve_near(best.built, free, best.cost * (1 - 1e-6), _NODES)
            if not solution.found:
                break
            review = decomposition.examine(decomposition.master.built(solution), 5 * GLANCE)
            if review.cost < best.cost:
                best = review
                break
            if not decomposition.learn():
                break
    planner.consider(best)


def _region(elements: Elements, centre: int, size: int) -> list[int]:
    """The nodes fewest branches away from an element."""
    nodes = list(dict.fromkeys(elements.nodes_of(centre)))
    seen = set(nodes)
    for n in nodes:
        for _, other in elements.neighbours[n]:
            if other not in seen and len(nodes) < size:
                seen.add(other)
                nodes.append(other)
    return nodes


METHOD: Method[Design] = Method(
    doc="""A checked plan at once, then better plans and a rising bound until they meet.

    It is `exact`, which on a large network also redesigns one region of its best plan after another.
    """,
    solve=solve,
)
