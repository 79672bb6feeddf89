"""Wang et al.'s program (5.1) to (5.8) as the survey prints it, on CBC.

    python -m benchmarks.plain.depots SPEC SECONDS

Every depot is required, and may stand on any site. Each M is the smallest that is valid.
"""

from __future__ import annotations

import itertools
import json
import sys
from pathlib import Path

import mip

from firmgrid.compiler.testing import problem_of
from firmgrid.plugins.depots.supply import Supply


def build(supply: Supply) -> mip.Model:
    names = [site.name for site in supply.sites]
    km = supply.distances.matrix(names, names).tolist()
    depots, sites, goods = range(len(supply.depots)), range(len(names)), range(len(supply.resources))
    model = mip.Model(solver_name=mip.CBC)
    x = {key: model.add_var() for key in itertools.product(goods, depots, sites)}
    y = {key: model.add_var(var_type=mip.BINARY) for key in itertools.product(depots, sites)}
    for r, i in itertools.product(goods, depots):
        model += mip.xsum(x[r, i, j] for j in sites) <= supply.depots[i].stock[r]
    for r, j in itertools.product(goods, sites):
        model += mip.xsum(x[r, i, j] for i in depots) >= supply.demand[j][r]
    for i in depots:
        model += mip.xsum(y[i, j] for j in sites) == 1
    for j in sites:
        model += mip.xsum(y[i, j] for i in depots) <= 1
    for r, i, j, k in itertools.product(goods, depots, sites, sites):
        shipped = model.add_var(obj=(supply.resources[r].transport_cost or 0) * km[j][k])
        most = min(supply.demand[k][r], supply.depots[i].stock[r])
        model += shipped + most * (1 - y[i, j]) >= x[r, i, k]
    return model


def main(spec: str, seconds: str) -> None:
    model = build(problem_of(Path(spec).read_text(encoding="utf-8")).supply)
    model.verbose, model.max_mip_gap = 0, 1e-5
    status = model.optimize(max_seconds=float(seconds))
    print(json.dumps({"status": status.name.lower(), "objective": model.objective_value}))


if __name__ == "__main__":
    main(*sys.argv[1:])
