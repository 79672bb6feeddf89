"""Finds each failure's switching. The checker works out the indices from it."""

from __future__ import annotations

from firmgrid.compiler import Method, Note, Run
from firmgrid.plugins.networks.reliability.model import Reliability
from firmgrid.plugins.networks.restoration.campaign import Campaign
from firmgrid.plugins.networks.restoration.engine import plan_rows


def solve(problem: Reliability, run: Run) -> None:
    faults, limits = problem.faults, problem.limits
    worth = [1000 * (node.load.real or node.average_load) * node.priority for node in problem.network.nodes]
    stages = [
        Campaign(network, limits, faults, run, worth)
        for network in (problem.network, problem.remote)
        if network
    ]

    def report() -> None:
        final, *first = (plan_rows(faults, stage.restorations) for stage in stages)
        run.offer({**final, "remote_switching": first[0]["switching"] if first else []})

    report()
    for stage in stages:
        stage.report = report
        stage.search()
    for stage in stages:
        stage.prove(shorten=False, thorough=False)
    if run.remaining < 0.5 and not all(r.proven for stage in stages for r in stage.restorations):
        message = (
            "Time ran out before all switching was found, so the indices may be too high. Raise `time_limit`."
        )
        run.warn(Note("out-of-time", message))


METHOD: Method[Reliability] = Method(
    doc="Goes through every single failure, and restores each as `contingency` does.", solve=solve
)
