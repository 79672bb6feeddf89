"""The method `exact`."""

from __future__ import annotations

from firmgrid.compiler import Method, Run
from firmgrid.compiler.program import Program
from firmgrid.dsl import mistake
from firmgrid.plugins.networks.reconfiguration.formulation import Formulation
from firmgrid.plugins.networks.reconfiguration.problem import Problem
from firmgrid.plugins.networks.reconfiguration.proof import MOST_LINKS, Proof
from firmgrid.plugins.networks.reconfiguration.search import searched


def solve(problem: Problem, run: Run) -> None:
    if len(problem.links) > MOST_LINKS:
        message = f"`exact` takes up to {MOST_LINKS:,} branches, and this network has {len(problem.links):,}"
        raise mistake("too-large", message, hint="use `method: auto`")
    states = searched(problem, run)
    if not states.settled:
        proof = Proof(states)
        proof.relax()
        proof.branch()
    states.explain()


def formulate(problem: Problem, program: Program) -> None:
    """The program with an even spread of tangents, where `solve` adds them as they are needed."""
    Formulation(problem, program).spread()


METHOD: Method[Problem] = Method(
    doc="""Searches, and then goes on to a proof for as long as the time limit allows.

    The proof is a mixed-integer program whose bound holds under AC. It suits up to about fifteen open points.
    """,
    solve=solve,
    formulate=formulate,
)
