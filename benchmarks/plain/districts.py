"""The survey's districting model (4.1–4.5) on CBC, plainly.

The survey fixes the centres and leaves whole, connected districts to a heuristic. To prove the same optimum,
centres are chosen as in Hess's model, and districts are connected by Shirabe's flows.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import mip

from firmgrid.compiler.testing import problem_of


def main(spec: Path, seconds: float) -> None:
    problem = problem_of(spec)
    zones, near, weights = range(len(problem.zones)), problem.neighbours, problem.weights
    km = problem.distances.matrix(problem.names, problem.names)
    model = mip.Model(solver_name=mip.CBC)
    model.verbose, model.max_mip_gap = 0, 1e-5
    x = [[model.add_var(var_type=mip.BINARY, obj=weights[i] * km[i, j]) for j in zones] for i in zones]
    model += mip.xsum(x[j][j] for j in zones) == problem.count
    for i in zones:
        model += mip.xsum(x[i]) == 1
    options = problem.options
    for j in zones:
        for amounts, tolerance in (
            (problem.workloads, options.workload_tolerance),
            (problem.areas, options.area_tolerance),
        ):
            if tolerance is not None:
                mean, total = sum(amounts) / problem.count, mip.xsum(amounts[i] * x[i][j] for i in zones)
                model += total <= (1 + tolerance) * mean * x[j][j]
                model += total >= (1 - tolerance) * mean * x[j][j]
        flow = {(a, b): model.add_var(ub=0 if b == j else mip.INF) for a in zones for b in near[a]}
        for i in zones:
            if i != j:
                inward = mip.xsum(flow[a, i] for a in near[i])
                model += x[i][j] <= x[j][j]
                model += inward - mip.xsum(flow[i, b] for b in near[i]) == x[i][j]
                model += inward <= (len(zones) - 1) * x[i][j]
    status = model.optimize(max_seconds=seconds)
    print("\n" + json.dumps({"status": status.name.lower(), "objective": model.objective_value}), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
