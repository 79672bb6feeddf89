"""The survey's program (3.30) to (3.43) for `design`, on CBC: one radial network for each fault, all at once.

It covers what the survey does: candidate lines, single faults, active load and a linear voltage drop. (3.36)
gets a bound from the voltage limits. Connection follows from the flows, since all other nodes have load.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import mip

from firmgrid.compiler.testing import problem_of
from firmgrid.plugins.networks.design.problem import Design


def _add_case(model: mip.Model, problem: Design, installed: list[mip.Var], out: tuple[str, ...]) -> None:
    network, low, high = problem.network, problem.limits.min_voltage**2, problem.limits.max_voltage**2
    held = {source.node: source.setpoint**2 for source in network.sources}
    volts = [model.add_var(lb=held.get(n, low), ub=held.get(n, high)) for n in range(len(network.nodes))]
    arriving: list[list[mip.LinExpr]] = [[] for _ in network.nodes]
    used = []
    for branch, there in zip(network.branches, installed, strict=True):
        if branch.name in out:
            continue
        (first, second), closed = branch.ends, model.add_var(var_type=mip.BINARY)
        forward, backward = model.add_var(ub=branch.rating), model.add_var(ub=branch.rating)  # 3.37, 3.38
        model += closed <= there  # 3.31
        model += forward <= branch.rating * closed  # 3.33
        model += backward <= branch.rating * closed  # 3.34
        slack = volts[first] - volts[second] - 2 * branch.impedance.real * (forward - backward)
        model += slack <= (high - low) * (1 - closed)  # 3.36
        model += slack >= (low - high) * (1 - closed)
        arriving[second].append(forward - backward)
        arriving[first].append(backward - forward)
        used.append(closed)
    model += mip.xsum(used) == len(network.nodes) - len(held)  # 3.32
    for n, node in enumerate(network.nodes):
        if n not in held:
            model += mip.xsum(arriving[n]) == node.load.real  # 3.35


def main(spec: str, seconds: str) -> None:
    problem: Design = problem_of(Path(spec))
    model = mip.Model(solver_name=mip.CBC)
    model.verbose, model.threads, model.max_mip_gap = 0, 1, 1e-5
    installed = [
        model.add_var(lb=branch.cost is None, ub=1, obj=branch.cost or 0, var_type=mip.INTEGER)
        for branch in problem.network.branches
    ]
    # Where the existing lines feed every node, a new line's fault needs no program: it can stay open.
    ties = problem.candidates if problem.network.as_built().branches else {}
    for fault in problem.faults:
        if fault.name not in ties:
            _add_case(model, problem, installed, fault.out)
    status = model.optimize(max_seconds=float(seconds))
    print(json.dumps({"status": status.name.lower(), "objective": model.objective_value}))


if __name__ == "__main__":
    main(*sys.argv[1:])
