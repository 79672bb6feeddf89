"""Restores every fault, and proves what can be proven quickly."""

from __future__ import annotations

from firmgrid.compiler import Method, Run
from firmgrid.plugins.networks.contingency.exact import searched
from firmgrid.plugins.networks.contingency.model import Contingency


def solve(problem: Contingency, run: Run) -> None:
    searched(problem, run).prove(shorten=True, thorough=False)


METHOD: Method[Contingency] = Method(
    doc="""A search for every fault, then proofs where they are cheap.

    Under linear physics it is `exact`. Under AC a proof can take minutes for one fault of a large network, so
    it attempts only those on small feeders, and ends without waiting for the time limit.
    """,
    solve=solve,
)
