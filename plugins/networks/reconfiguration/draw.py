"""The map of a reconfigured network."""

from __future__ import annotations

from firmgrid.compiler import Plan
from firmgrid.compiler.pictures import Picture, Tone
from firmgrid.plugins.networks.pictures import network_map
from firmgrid.plugins.networks.reconfiguration.problem import Problem


def draw(problem: Problem, plan: Plan) -> list[Picture]:
    network = problem.network.with_open({row["element"] for row in plan["open"]})
    tones: dict[str, Tone] = {row["element"]: "good" for row in plan["changes"]}
    facts = {row["element"]: {"action": row["action"]} for row in plan["changes"]}
    legend: dict[Tone, str] = {"good": "Switched: closed, or opened where dashed"} if tones else {}
    return [network_map(network, plan, title="Open points", tones=tones, facts=facts, legend=legend)]
