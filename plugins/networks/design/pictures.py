"""The map of a design: what is built, and a view of each fault's switching."""

from __future__ import annotations

from firmgrid.compiler import Plan
from firmgrid.compiler.pictures import Picture
from firmgrid.dsl import listing
from firmgrid.plugins.networks.design.problem import Design
from firmgrid.plugins.networks.pictures import network_map


def draw(problem: Design, plan: Plan) -> list[Picture]:
    built = {row["element"]: row for row in plan["built"]}
    network = problem.network.as_built(built).with_open({row["element"] for row in plan["open"]})
    facts = {
        name: {"cost": row["cost"], "replaces": row["replaces"], "needed_for": listing(row["needed_for"])}
        for name, row in built.items()
    }
    picture = network_map(
        network,
        plan,
        title="The network as designed",
        faults=problem.faults_of(built),
        tones=dict.fromkeys(built, "new"),
        facts=facts,
        legend={"new": "Built"},
    )
    return [picture]
