"""Restores every fault, and proves each state the best."""

from __future__ import annotations

from firmgrid.compiler import Method, Run
from firmgrid.plugins.networks.contingency.model import Contingency
from firmgrid.plugins.networks.restoration.campaign import Campaign
from firmgrid.plugins.networks.restoration.engine import plan_rows


def searched(problem: Contingency, run: Run) -> Campaign:
    """A campaign that offers its plans, after its search."""
    campaign = Campaign(problem.network, problem.limits, problem.faults, run)

    def report() -> None:
        run.offer(plan_rows(problem.faults, campaign.restorations))
        run.bound(campaign.bound)

    campaign.report = report
    report()
    campaign.search()
    return campaign


def solve(problem: Contingency, run: Run) -> None:
    searched(problem, run).prove(shorten=True, thorough=True)


METHOD: Method[Contingency] = Method(
    doc="""A search for every fault, then a program for each that the search cannot prove.

    It goes on until every fault is proven or the time is up.
    """,
    solve=solve,
)
