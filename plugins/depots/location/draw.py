"""Pictures of a plan: depots with their shipments, and what each depot costs."""

from __future__ import annotations

from collections import defaultdict

from firmgrid.compiler import Plan, Row
from firmgrid.compiler.pictures import Chart, Map, Picture, Series, Spot, Stroke
from firmgrid.plugins.depots.location.problem import Problem
from firmgrid.plugins.depots.records import Site

_MOST_BARS = 40


def draw(problem: Problem, plan: Plan) -> list[Picture]:
    if not plan["depots"]:
        return []
    depots = {row["site"]: row for row in plan["depots"]}
    labels = {site: f"{row['depot']} at {site}" for site, row in depots.items()}
    lanes: dict[tuple[str, str], list[Row]] = defaultdict(list)
    main: dict[str, str] = {}
    for row in plan["shipments"]:
        lanes[row["from"], row["to"]].append(row)
    for origin, end in sorted(lanes, key=lambda lane: sum(row["amount"] for row in lanes[lane])):
        main[end] = labels[origin]
    spots = [
        _spot(site, depots.get(site.name), labels.get(site.name) or main.get(site.name))
        for site in problem.supply.sites
    ]
    strokes = [_stroke(rows, labels[origin]) for (origin, end), rows in lanes.items() if origin != end]
    dearest = sorted(depots, key=lambda site: -depots[site]["cost"] - depots[site]["shipping_cost"])[
        :_MOST_BARS
    ]
    costs = [
        Series(name=name, values=[depots[site][column] for site in dearest])
        for name, column in (("Shipping", "shipping_cost"), ("Building", "cost"))
    ]
    return [
        Map(title="Depots and shipments", spots=spots, strokes=strokes, legend={"faint": "No demand"}),
        Chart(
            title="Cost by depot" if len(dearest) == len(depots) else f"The {_MOST_BARS} dearest depots",
            kind="stacked",
            labels=[labels[site] for site in dearest],
            series=costs if any(costs[1].values) else costs[:1],
            unit="$",
        ),
    ]


def _spot(site: Site, depot: Row | None, group: str | None) -> Spot:
    demand = {f"demand.{resource}": amount for resource, amount in site.demand.items() if amount}
    return Spot(
        name=site.name,
        at=site.at,
        shape="square" if depot else "dot",
        tone="plain" if group else "faint",
        group=group,
        facts={**(depot or {"supplied_by": group}), **demand},
    )


def _stroke(rows: list[Row], group: str) -> Stroke:
    first = rows[0]
    return Stroke(
        name=f"{first['from']} to {first['to']}",
        path=(first["from"], first["to"]),
        group=group,
        width=sum(row["amount"] for row in rows),
        facts={
            "depot": first["depot"],
            "distance_km": first["distance_km"],
            "cost": sum(row["cost"] for row in rows),
            **{f"amount.{row['resource']}": row["amount"] for row in rows},
        },
    )
