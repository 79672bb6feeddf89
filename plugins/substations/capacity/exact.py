"""Firm capacities by formula."""

from __future__ import annotations

from firmgrid.compiler import Method, Run
from firmgrid.plugins.substations.area import Area
from firmgrid.plugins.substations.firm import firm_capacities


def solve(area: Area, run: Run) -> None:
    firm = {name: firm.mva for name, firm in firm_capacities(area, area.untouched()).items()}
    run.offer({"substations": [{"substation": name, "firm_mva": mva} for name, mva in firm.items()]})
    run.bound(sum(firm.values()))


METHOD = Method(doc="The closed form of the linear program of Leung et al. It needs no solver.", solve=solve)
