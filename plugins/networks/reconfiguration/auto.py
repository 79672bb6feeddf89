"""The method `auto`."""

from __future__ import annotations

from firmgrid.compiler import Method, Run
from firmgrid.plugins.networks.reconfiguration.problem import Problem
from firmgrid.plugins.networks.reconfiguration.search import searched

#: A proof is tried up to this many open points times branches, for this many nodes and solves.
_PROVABLE, _NODES, _SOLVES = 1500, 5000, 30


def solve(problem: Problem, run: Run) -> None:
    states = searched(problem, run)
    if not states.settled and run.remaining:
        from firmgrid.plugins.networks.reconfiguration.proof import MOST_LINKS, Proof

        if len(problem.links) <= MOST_LINKS:
            proof = Proof(states)
            proof.relax()
            if states.best.excess:
                proof.branch(until_plan=True)
            if len(states.best.ties) * len(problem.links) <= _PROVABLE:
                proof.branch(nodes=_NODES, solves=_SOLVES)
    states.explain()


METHOD: Method[Problem] = Method(
    doc="""Anneals the open points, bounds the loss, and proves the optimum where the network is small.""",
    solve=solve,
)
