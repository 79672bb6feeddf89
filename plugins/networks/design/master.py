"""The master program: which candidates to build, under the cuts and blocks found so far."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from firmgrid.compiler.program import Expr, Program, Solution, Var, xsum
from firmgrid.plugins.networks.design.bottlenecks import connection_cuts
from firmgrid.plugins.networks.design.cases import FaultCase
from firmgrid.plugins.networks.design.cuts import Charge, Cut
from firmgrid.plugins.networks.design.elements import Built, Elements

_ROOT_ROUNDS = 30


class Master:
    """Every design that holds is a solution, at no more than its cost, so the optimum is a bound."""

    def __init__(self, elements: Elements, program: Program) -> None:
        self.elements, self.program = elements, program
        self.build = {
            e: program.var(
                "build", elements.records[e].name, lb=e in elements.required, ub=1, cost=cost, integer=True
            )
            for e, cost in elements.cost.items()
        }
        for old, upgrades in elements.upgrades.items():
            if len(upgrades) > 1:
                program.add(self.presence(old) >= 0, "one_upgrade", elements.records[old].name)
        problem = elements.problem
        price = problem.options.unserved_cost
        if price is not None and problem.options.budget is not None:
            unit = problem.budget or 1.0
            spent = xsum(cost / unit * self.build[e] for e, cost in elements.cost.items())
            program.add(spent <= problem.budget / unit, "budget")
        weights = [node.load.real * node.priority for node in problem.network.nodes if node.load.real]
        #: Dark load is counted in the price of an average node, which keeps its rows near 1.
        self.dark_unit = (price or 0.0) * 1000 * sum(weights) / max(len(weights), 1) or 1.0
        self._dark: dict[str, Var] = {}
        self._broken: dict[Cut, Var] = {}
        self._known: set[object] = set()

    def presence(self, e: int) -> Expr:
        """1 if an element is part of the network as built, else 0."""
        if e in self.build:
            return xsum([self.build[e]])
        return 1 - xsum(self.build[upgrade] for upgrade in self.elements.upgrades.get(e, ()))

    def escapes(self, case: FaultCase) -> Expr:
        """0 for a design that meets the case, and at least 1 for any other."""
        return self._kept(Cut(tuple((e, 1) for e in case.barred), tuple((e, 1) for e in case.given), 1))

    def dark(self, case: FaultCase) -> Var:
        """The price of a fault's dark load, in `dark_unit`."""
        if case.fault.name not in self._dark:
            self._dark[case.fault.name] = self.program.var("dark", case.fault.name, cost=self.dark_unit)
        return self._dark[case.fault.name]

    def add_cuts(self, cuts: Iterable[Cut]) -> int:
        """Add the cuts that are new, and say how many were."""
        new = [cut for cut in dict.fromkeys(cuts) if cut.need and cut not in self._known]
        for cut in new:
            self._known.add(cut)
            self.program.add(self._kept(cut) >= cut.need, "cut", len(self._known))
        return len(new)

    def add_charges(self, case: FaultCase, charges: Sequence[Charge]) -> int:
        """Make a fault cost at least the sum of these charges, and say whether that is new."""
        key = case.fault.name, tuple(charges)
        if not charges or key in self._known:
            return 0
        self._known.add(key)
        for _, cut in charges:
            if cut not in self._broken:
                self._broken[cut] = self.program.var("broken", len(self._broken), ub=1)
                self.program.add(self._broken[cut] + self._kept(cut) >= cut.need, "break", len(self._broken))
        total = xsum(amount / self.dark_unit * self._broken[cut] for amount, cut in charges)
        self.program.add(self.dark(case) >= total, "charge", len(self._known))
        return 1

    def tighten_root(self) -> Solution:
        """Add the connection cuts that the linear relaxation breaks, and give its last solution."""
        for _ in range(_ROOT_ROUNDS):
            relaxed = self.program.solve(relax=True)
            if not relaxed.found:
                break
            shares = {e: relaxed[self.presence(e)] for e in self.elements.possible}
            if not self.add_cuts(connection_cuts(self.elements, shares)):
                break
        return relaxed

    def solve(self, start: Built, seconds: float) -> Solution:
        return self.program.solve(start={self.build[e]: 1 for e in start}, seconds=seconds)

    def solve_near(self, built: Built, free: Collection[int], cutoff: float, nodes: int) -> Solution:
        """The best design below the cutoff that differs from this one only in the `free` candidates."""
        fixed = [e for e in self.build if e not in free]
        for e in fixed:
            self.build[e].lb = self.build[e].ub = float(e in built)
        solution = self.program.solve(cutoff=cutoff, nodes=nodes)
        for e in fixed:
            self.build[e].lb, self.build[e].ub = float(e in self.elements.required), 1.0
        return solution

    def built(self, solution: Solution) -> Built:
        return frozenset(e for e, variable in self.build.items() if solution[variable] > 0.5)

    def _kept(self, cut: Cut) -> Expr:
        gained = (weight * self.presence(e) for e, weight in cut.gains)
        return xsum([*gained, *(weight * (1 - self.presence(e)) for e, weight in cut.losses)])
