"""The mixed-integer program. Goods flow from sites, whose stock is that of the depot placed on them."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from attrs import evolve

from firmgrid.compiler import Limit, Need, Plan, Run, Shortfall
from firmgrid.compiler.program import Program, Solution, Var, dot, xsum
from firmgrid.dsl import listing
from firmgrid.plugins.depots.location.arrays import ROUNDING, Arrays, Flags, Floats, Ints

#: A full stock counts this much in its row, which puts the solver's tolerance far below the checker's.
_FULL = 100.0


def size(arrays: Arrays) -> int:
    """How many shipping variables the program would have."""
    lanes = arrays.km < arrays.far
    if arrays.single_source or arrays.unlimited:
        return int(lanes.sum())
    return int(lanes.sum(axis=0) @ (arrays.demand > 0).sum(axis=0))


class Formulation:
    """The program of a problem, over all its lanes or only those flagged by site and customer."""

    def __init__(self, arrays: Arrays, program: Program, lanes: Flags | None = None) -> None:
        self.arrays, self.program = arrays, program
        self.lanes = arrays.km < arrays.far if lanes is None else lanes
        self.fixed = arrays.fixed
        self.place: list[Var] = []
        #: The berths of each site.
        self.on: dict[int, list[int]] = defaultdict(list)
        #: The share of a customer's demand that a site sends, by resource; or under None for all resources.
        self.share: dict[tuple[int, int, int | None], Var] = {}
        self._demands: dict[Need, float] = {}
        self._place_depots()
        together = arrays.single_source or arrays.unlimited
        for r in [None] if together else range(len(arrays.resources)):
            self._meet_demand(r)
        if not arrays.unlimited:
            self._keep_within_stock(together)

    def _place_depots(self) -> None:
        arrays, program = self.arrays, self.program
        of_kind = defaultdict(list)
        for b, (k, j) in enumerate(zip(arrays.kind.tolist(), arrays.site.tolist(), strict=True)):
            label = "place", arrays.kinds[k][0].name, arrays.sites[j].name
            self.place.append(program.var(*label, ub=1, cost=arrays.cost[k], integer=not self.fixed))
            self.on[j].append(b)
            of_kind[k].append(self.place[b])
        for k, depots in enumerate(arrays.kinds):
            placed = xsum(of_kind[k])
            if arrays.least[k]:
                program.add(placed == int(arrays.least[k]), "count", depots[0].name)
            elif len(of_kind[k]) > arrays.most[k]:
                limit = Limit(f"no more of {listing(d.name for d in depots)} may be placed", depots[0].span)
                program.add(placed <= int(arrays.most[k]), "count", depots[0].name, tag=limit)
        for j, berths in self.on.items():
            if len(berths) > 1:
                site = arrays.sites[j]
                limit = Limit(f"{site.name} has room for only one depot", site.span)
                program.add(xsum(self.place[b] for b in berths) <= 1, "one_depot", site.name, tag=limit)

    def _meet_demand(self, r: int | None) -> None:
        """Ship one resource, or all together, in shares that add up to 1 and leave only from depots."""
        arrays, program = self.arrays, self.program
        goods = slice(None) if r is None else slice(r, r + 1)
        what = () if r is None else (arrays.resources[r].name,)
        for i in np.flatnonzero(arrays.demand[goods].any(axis=0)).tolist():
            customer, demand = arrays.customers[i], arrays.demand[goods, i]
            weight = float(arrays.weight[goods, i].sum())
            if r is None:
                able = (arrays.stock >= demand * (1 - ROUNDING)).all(axis=1).tolist()
            else:
                able = (arrays.stock[:, r] > 0).tolist()
            shares = []
            for j in np.flatnonzero(self.lanes[:, i]).tolist():
                senders = [self.place[b] for b in self.on[j] if able[arrays.kind[b]]]
                if senders:
                    label = *what, arrays.sites[j].name, customer.name
                    share = program.var(
                        "ship", *label, ub=1, cost=weight * arrays.km[j, i], integer=arrays.indivisible
                    )
                    if not self.fixed:
                        program.add(
                            dot([1] + [-1] * len(senders), [share, *senders]) <= 0, "from_depot", *label
                        )
                    self.share[j, i, r] = share
                    shares.append(share)
            names = listing(
                resource.name for resource, d in zip(arrays.resources[goods], demand, strict=True) if d
            )
            need = Need(
                customer.name,
                "units",
                f"of {names}",
                customer.span,
                float(demand.sum() / arrays.totals[goods].sum()),
            )
            self._demands[need] = float(demand.sum())
            program.add(xsum(shares) == 1, "demand", *what, customer.name, tag=need)

    def _keep_within_stock(self, together: bool) -> None:
        arrays = self.arrays
        for j, berths in self.on.items():
            site, kinds = arrays.sites[j], arrays.kind[berths]
            holder = arrays.kinds[kinds[0]][0] if len(kinds) == 1 else None
            for r, resource in enumerate(arrays.resources):
                key, stock = None if together else r, arrays.stock[kinds, r]
                served = [i for i in np.flatnonzero(arrays.demand[r]).tolist() if (j, i, key) in self.share]
                if served and stock.min() < arrays.totals[r]:
                    amounts = np.append(arrays.demand[r, served], -stock) * (_FULL / stock.max())
                    terms = [*(self.share[j, i, key] for i in served), *(self.place[b] for b in berths)]
                    depot = holder.name if holder else "a depot"
                    text = f"{depot} at {site.name} has too little {resource.name} left"
                    limit = Limit(text, holder.span if holder else site.span)
                    self.program.add(dot(amounts, terms) <= 0, "stock", resource.name, site.name, tag=limit)

    def placement(self, solution: Solution) -> Ints:
        return np.array([b for b, place in enumerate(self.place) if solution[place] > 0.5], dtype=np.int64)

    def sources(self, solution: Solution) -> Ints:
        """The depot of the placement that serves each customer, where each has one."""
        if self.arrays.indivisible:
            return np.asarray(self._shares(solution)[None].argmax(axis=0))
        return np.asarray(self.arrays.km[self.arrays.site[self.placement(solution)]].argmin(axis=0))

    def _shares(self, solution: Solution) -> dict[int | None, Floats]:
        depots = {j: t for t, j in enumerate(self.arrays.site[self.placement(solution)].tolist())}
        shares: dict[int | None, Floats] = defaultdict(
            lambda: np.zeros((len(depots), len(self.arrays.customers)))
        )
        for (j, i, r), share in self.share.items():
            if j in depots and solution[share] > 1e-9:
                shares[r][depots[j], i] = solution[share]
        return shares

    def plan(self, solution: Solution, run: Run) -> Plan:
        arrays, berths = self.arrays, self.placement(solution)
        if not arrays.customers:
            return arrays.plan(berths, [])
        if arrays.single_source or arrays.unlimited:
            return arrays.whole_plan(berths, self.sources(solution))
        if not self.fixed:
            # A depot placed to within the solver's tolerance may ship a little, so ship again without it.
            shipping = Formulation(arrays.narrowed(berths), run.program())
            if (again := shipping.program.solve()).found:
                return shipping.plan(again, run)
        shares = self._shares(solution)
        flows = (
            shares[r] * (demand / np.maximum(shares[r].sum(axis=0), 0.5))
            for r, demand in enumerate(arrays.demand)
        )
        return arrays.plan(berths, flows)

    def explain(self) -> list[Shortfall]:
        """Why the program has no solution, in amounts of goods and not in shares."""
        advice = "add stock or a depot within reach" + ", or drop single_source" * self.arrays.indivisible
        return [
            evolve(short, amount=short.amount * self._demands[short.need], advice=advice)
            for short in self.program.explain()
        ]
