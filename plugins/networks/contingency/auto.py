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
    searched(problem, run).prove(shorten=True)


METHOD: Method[Contingency] = Method(doc="Search, then prove every fault.", solve=solve)
