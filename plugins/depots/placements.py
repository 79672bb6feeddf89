"""The checkers' test of where a plan puts its depots. No method uses it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from firmgrid.compiler import Column, Note, Row, figure
from firmgrid.plugins.depots.supply import DepotKind, Supply

#: The first columns of the table `depots`. Alike depots share a name, and their sites tell them apart.
DEPOT_COLUMNS = (
    Column("depot", "text", "The depot.", given=True),
    Column("site", "text", "The site where it stands.", given=True),
    Column("cost", "money", "What it costs to build."),
)


def read_placements(supply: Supply, rows: Sequence[Row]) -> tuple[dict[str, DepotKind], list[Note]]:
    """The depot on each site that has one, by the site's name, and every rule of placing that is broken."""
    depots = {depot.name: depot for depot in supply.depots}
    numbers = {site.name: number for number, site in enumerate(supply.sites)}
    placed: dict[str, DepotKind] = {}
    violations = []
    for row in rows:
        depot, site = depots.get(row["depot"]), row["site"]
        if depot is None:
            violations.append(Note("unknown-depot", f"there is no depot called {row['depot']}"))
        elif site not in numbers:
            violations.append(Note("unknown-site", f"there is no site called {site}"))
        elif site in placed:
            message = f"{placed[site].name} and {depot.name} both stand at {site}"
            violations.append(Note("shared-site", message, depot.span))
        else:
            placed[site] = depot
            if numbers[site] not in depot.sites:
                violations.append(Note("forbidden-site", f"{depot.name} may not stand at {site}", depot.span))
    counts = Counter(depot.name for depot in placed.values())
    for depot in supply.depots:
        count = counts[depot.name]
        if count > depot.count or (depot.required and count < depot.count):
            rule = f"{'exactly' if depot.required else 'at most'} {depot.count}"
            message = f"the plan places {count} of {depot.name}, and must place {rule}"
            violations.append(Note("depot-count", message, depot.span))
    return placed, violations


def overdrawn(
    supply: Supply, placed: Mapping[str, DepotKind], sent: Mapping[str, Sequence[float]]
) -> list[Note]:
    """The stocks that are exceeded, given what leaves each site of `placed`, by resource."""
    totals = supply.totals()
    return [
        Note(
            "over-stock",
            f"{placed[site].name} at {site} sends {figure(amount)} of {resource.name}, "
            f"which is {figure(amount - stock)} more than it holds",
            placed[site].span,
        )
        for site, amounts in sent.items()
        for resource, amount, stock, total in zip(
            supply.resources, amounts, placed[site].stock, totals, strict=True
        )
        if amount - stock > 1e-6 * stock + 1e-9 * total
    ]
