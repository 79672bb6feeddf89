"""What the pictures of both depot models share."""

from __future__ import annotations

from collections.abc import Sequence

from firmgrid.compiler import Row
from firmgrid.compiler.pictures import Chart, Series, Spot
from firmgrid.plugins.depots.records import Site

_MOST_BARS = 40


def depot_label(depot: Row) -> str:
    return f"{depot['depot']} at {depot['site']}"


def cost_chart(depots: Sequence[Row], running: str, column: str) -> Chart:
    """Each depot's cost of building, and the cost in `column`, which is called `running`."""
    dearest = sorted(depots, key=lambda row: -row["cost"] - row[column])[:_MOST_BARS]
    costs = [
        Series(name=name, values=[row[cost] for row in dearest])
        for name, cost in ((running, column), ("Building", "cost"))
    ]
    return Chart(
        title="Cost by depot" if len(dearest) == len(depots) else f"The {_MOST_BARS} dearest depots",
        kind="stacked",
        labels=[depot_label(row) for row in dearest],
        series=costs if any(costs[1].values) else costs[:1],
        unit="$",
    )


def site_spot(site: Site, depot: Row | None, group: str | None) -> Spot:
    demand = {f"demand.{resource}": amount for resource, amount in site.demand.items() if amount}
    return Spot(
        name=site.name,
        at=site.at,
        shape="square" if depot else "dot",
        tone="plain" if group else "faint",
        group=group,
        facts={**(depot or {"supplied_by": group}), **demand},
    )
