"""The block of the formulation that states the single-fault policy for one period."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from firmgrid.plugins.substations.area import End
from firmgrid.plugins.substations.planning.algebra import Sheet, Term, settled, total
from firmgrid.plugins.substations.planning.circuits import Circuits
from firmgrid.plugins.substations.planning.fleet import Fleet
from firmgrid.plugins.substations.planning.schedule import Bank

#: Load that is never served is worse than load that a fault would drop, and must not be traded for it.
_OVERLOAD_WEIGHT = 100.0


def emergency(sheet: Sheet, name: str, bank: Bank) -> float:
    return sheet.area.substations[name].emergency_rating * sum(bank[:-1])


def viable(sheet: Sheet, circuits: Circuits, name: str, banks: Sequence[Bank]) -> list[Bank]:
    """The banks that could serve the substation with all the relief that it can get."""
    problem, area = sheet.problem, sheet.area
    least = circuits.load_range(name)[0] - sheet.noise(name)
    each, feeders = problem.feeders_per_transformer(name), area.substations[name].feeders
    most_help = math.inf
    if problem.single_fault:
        ends = [circuits.end_capacity((donor, name)) for donor in area.neighbours[name]]
        arriving = (end if settled(end) else math.inf for end in ends)
        most_help = min(area.import_limit(name), sum(arriving))
    return [
        bank
        for bank in banks
        if min(sum(bank), emergency(sheet, name, bank) + most_help) >= least
        and (each is None or each * len(bank) >= feeders)
    ]


class Policy:
    """Every load fits its transformers and feeders, and survives the loss of its largest transformer."""

    def __init__(self, sheet: Sheet, period: int, circuits: Circuits, fleet: Fleet) -> None:
        self._sheet, self._period, self._circuits, self._fleet = sheet, period, circuits, fleet
        scope, area = sheet.scope, sheet.area
        self._elastic = scope.elastic and period == scope.periods[-1]
        #: What an elastic period falls short by, and where, weighted.
        self.missed: list[tuple[str, Term]] = []
        #: Each substation's emergency capacity and help.
        self.firm: list[Term] = []
        self._loads = {name: circuits.load(name) for name in area.substations}
        self._most = {name: circuits.load_range(name)[1] for name in area.substations}
        self._spares: dict[str, tuple[Term, Term]] = {}
        for name in area.substations:
            if scope.watched is None or name in scope.watched:
                self._fit(name)
                if sheet.problem.single_fault or sheet.problem.maximise:
                    self._survive(name)
        for load in sheet.problem.new_loads:
            self._serve(load)

    def _slack(self, what: str, name: str, weight: float) -> Term:
        if not self._elastic:
            return 0.0
        slack = self._sheet.power(what, (name,), self._period)
        self.missed.append((name, weight * slack))
        return slack

    def _spare(self, name: str) -> tuple[Term, Term]:
        """What its transformers and its feeders can carry beyond its load."""
        if name not in self._spares:
            sheet, area = self._sheet, self._sheet.area
            asked = (self._most_needed((name, other)) for other in area.neighbours[name])
            useful = self._most[name] + max(asked, default=0.0)
            normal = self._fleet.amount(name, lambda bank: min(sum(bank), useful))
            load = self._loads[name] - self._slack("overload", name, _OVERLOAD_WEIGHT)
            feeders = self._circuits.feeder_capacity(name)
            spares = [normal - load, feeders if settled(feeders) and math.isinf(feeders) else feeders - load]
            for index, what in enumerate(("spare_transformers", "spare_feeders")):
                if settled(spares[index]):
                    sheet.within(what, (name,), self._period, 0.0, spares[index])
                else:
                    variable = sheet.power(what, (name,), self._period)
                    sheet.within(what, (name,), self._period, variable, spares[index])
                    spares[index] = variable
            self._spares[name] = spares[0], spares[1]
        return self._spares[name]

    def _most_needed(self, end: End) -> float:
        """The most that it can be of any use to send."""
        sheet, faulted = self._sheet, end[1]
        need = math.inf if sheet.problem.maximise else self._most[faulted]
        return min(need, sheet.area.import_limit(faulted)) / sheet.area.ties[end].efficiency

    def _fit(self, name: str) -> None:
        sheet, period = self._sheet, self._period
        self._spare(name)
        if (each := sheet.problem.feeders_per_transformer(name)) is not None:
            feeders = sheet.area.substations[name].feeders + self._circuits.new_feeders(name)
            sheet.count_within("feeder_bays", (name,), period, feeders, each * self._fleet.amount(name, len))

    def _survive(self, name: str) -> None:
        sheet, period, area, fleet = self._sheet, self._period, self._sheet.area, self._fleet
        received = total(
            area.ties[donor, name].efficiency * self._sent((donor, name)) for donor in area.neighbours[name]
        )
        sheet.within("import_limit", (name,), period, received, area.import_limit(name))
        if sheet.problem.maximise:
            self.firm.append(received + fleet.amount(name, lambda bank: emergency(sheet, name, bank)))
        if not sheet.problem.single_fault:
            return
        relief = received + self._slack("dropped", name, 1.0)
        own = fleet.amount(name, lambda bank: min(emergency(sheet, name, bank), self._most[name]))
        sheet.within("fault", (name,), period, self._loads[name], own + relief)
        if len(fleet.picks[name]) > 1 and not self._elastic:
            self._cover_lack(name, received)

    def _cover_lack(self, name: str, received: Term) -> None:
        """Cuts: what a bank lacks, beyond the most that some kinds of relief give, must come from the others.

        Without them, a fraction of a large bank would make up for the rest of a small one.
        """
        sheet, area, circuits = self._sheet, self._sheet.area, self._circuits
        own, given = area.loads[name][self._period], circuits.given(name)
        most_given = own - circuits.load_range(name)[0]
        old, added = 0.0, []
        for donor in area.neighbours[name]:
            ends = [(donor, name)] if (donor, name) in area.feeder_loads else [(donor, name), (name, donor)]
            end, efficiency = min(ends, key=area.end_capacity), area.ties[donor, name].efficiency
            old += efficiency * area.end_capacity(end)
            added.append(efficiency * (circuits.end_capacity(end) - area.end_capacity(end)))
        cuts = {
            "lack": (0.0, received + given),
            "lack_of_help": (most_given, received),
            "lack_of_ties": (old + most_given, total(added)),
        }
        # New load counts in full, and what others carry of it is one more kind of relief.
        demand, elsewhere = circuits.new_load_within_reach(name)
        for what, (granted, relief) in cuts.items():
            for extra, carried in [(0.0, 0.0), *[(demand, elsewhere)] * bool(demand)]:
                lack = self._fleet.amount(name, partial(self._lack, name, own + extra - granted))
                if not settled(lack):
                    sheet.within(what, (name,), self._period, lack, relief + carried)

    def _lack(self, name: str, load: float, bank: Bank) -> float:
        lack = load - emergency(self._sheet, name, bank)
        return lack if lack > self._sheet.noise(name) else 0.0

    def _sent(self, end: End) -> Term:
        """What a donor sends when the other end loses its largest transformer."""
        sheet, period, circuits = self._sheet, self._period, self._circuits
        other, (transformers, feeders) = (end[1], end[0]), self._spare(end[0])
        near = circuits.end_capacity(end)
        limits = {"donor_transformers": transformers}
        if end in sheet.area.feeder_loads:
            most = sheet.area.feeder_loads[other][period] / sheet.area.ties[end].efficiency
            limits |= {"tie_load": most} | self._beyond_feeder_load(end, most)
        else:
            limits |= {"donor_feeders": feeders, "tie_near": near, "tie_far": circuits.end_capacity(other)}
        sent = sheet.power("sent", end, period, min(filter(settled, limits.values()), default=math.inf))
        for what, limit in limits.items():
            if not settled(sent) and (sheet.scope.for_reading or not settled(limit)):
                sheet.within(
                    what, min(end, other, key=lambda e: sheet.problem.scales[e[0]]), period, sent, limit
                )
        if sheet.problem.strict_ties:
            sheet.within("strict_tie", other, period, sent + circuits.moved[other], near)
        return sent

    def _beyond_feeder_load(self, end: End, most: float) -> dict[str, Term]:
        """Overloaded feeders have no spare, rather than a negative one, until enough are added."""
        sheet = self._sheet
        carried = sheet.area.feeder_loads[end][self._period]
        spare, excess = self._circuits.end_capacity(end) - carried, carried - sheet.area.end_capacity(end)
        if settled(spare) or excess <= 0:
            return {"tie_near": spare}
        used = sheet.program.binary(*sheet.label("relieved", end, self._period))
        return {"tie_near": spare + excess * (1 - used), "tie_relieved": most * used}

    def _serve(self, load: str) -> None:
        sheet, period, circuits = self._sheet, self._period, self._circuits
        demand = sheet.problem.demands[load][period]
        ends = [
            (name, load) for name in sheet.problem.new_loads[load].reach if (name, load) in circuits.supply
        ]
        served = total(circuits.supply[end] for end in ends)
        sheet.within(
            "served", (load,), period, demand, served + self._slack("unserved", load, _OVERLOAD_WEIGHT / 2)
        )
        sheet.within("served_once", (load,), period, served, demand)
        if ends and not self._elastic:
            fewest = math.ceil(
                (demand - sheet.noise(load)) / max(sheet.problem.routes[end].mva for end in ends)
            )
            sheet.count_within(
                "fewest_feeders", (load,), period, fewest, total(circuits.feeders[end] for end in ends)
            )
