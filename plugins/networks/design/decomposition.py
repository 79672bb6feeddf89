"""The master proposes the cheapest design that keeps its cuts, and the examiner answers with more of them."""

from __future__ import annotations

import math
from collections import Counter

from firmgrid.compiler import Note, Shortfall
from firmgrid.dsl import listing
from firmgrid.plugins.networks.design.blocks import Block
from firmgrid.plugins.networks.design.bottlenecks import capacity_cuts
from firmgrid.plugins.networks.design.cases import FaultCase
from firmgrid.plugins.networks.design.elements import Built
from firmgrid.plugins.networks.design.explain import over_budget, reasons_against
from firmgrid.plugins.networks.design.findings import Finding, Review
from firmgrid.plugins.networks.design.master import Master
from firmgrid.plugins.networks.design.planner import Planner
from firmgrid.plugins.networks.design.review import GLANCE, STUDY

#: The most branches that all blocks together may bring into the master.
_BLOCK_BRANCHES = 1200
#: A case becomes a block when programs have had to decide it for this many designs.
_PATIENCE = 4
#: How many open cases are settled in one round.
_SETTLED_A_ROUND = 3


class Decomposition:
    """Rounds of master and review. Each raises the bound, or finds a design that meets it."""

    def __init__(self, planner: Planner) -> None:
        self.planner, self._run, self._examiner = planner, planner.run, planner.examiner
        self.master = Master(planner.elements, planner.run.program())
        self.master.program.model.cuts = self.master.program.model.preprocess = 0
        self.rounds, self.bound = 0, 0.0
        #: The master's last design.
        self.proposal: Built = frozenset()
        self._blocks, self._programs = 0, Counter[FaultCase]()
        #: Whether every cut is proven. Once one is not, the bound stays where it is.
        self._proven = True
        self._ended = False
        self._failed: dict[str, None] = {}

    @property
    def done(self) -> bool:
        return self._ended or self.bound >= self.planner.best.cost * (1 - self._run.gap)

    def step(self) -> None:
        """One round."""
        planner, master = self.planner, self.master
        self._examiner.mind_time()
        self.learn()
        if not self.rounds and (relaxed := master.tighten_root()).found:
            self._raise_bound(relaxed.bound)
        self.rounds += 1
        solution = master.solve(planner.best.built, self._run.remaining - self._examiner.reserve)
        if solution.status == "infeasible":
            self._give_up()
            return
        self._raise_bound(solution.bound)
        if planner.problem.options.unserved_cost is None and solution.bound > planner.problem.budget:
            self._end([over_budget(self._examiner, solution.bound)])
        if self.done or not solution.found:
            self._ended = True
            return
        self.proposal = master.built(solution)
        review = self.examine(self.proposal, GLANCE if planner.large and not planner.best.findings else STUDY)
        planner.consider(review)
        if not self.learn() and not self.done:
            planner.complete(self.proposal)  # Settling may take long.
            self._settle(review)

    def examine(self, built: Built, effort: int) -> Review:
        """Review a design, and add the capacity cuts of the cases that it fails."""
        review, elements = self._examiner.review(built, effort), self.planner.elements
        present = elements.present(built)
        for finding in review.findings:
            overloaded = finding.failed and not finding.cut_off
            if overloaded and (cuts := tuple(capacity_cuts(elements, finding.case, present))):
                self._examiner.lessons.append(Finding(finding.case, cuts=cuts))
        return review

    def learn(self) -> int:
        """Give the master what the examiner has proven since last time, and say how much was new."""
        new = sum(map(self._teach, self._examiner.lessons))
        self._examiner.lessons.clear()
        return new

    def _teach(self, finding: Finding) -> int:
        if finding.cuts:
            self._failed[finding.case.fault.name] = None
        return self.master.add_cuts(finding.cuts) + self.master.add_charges(finding.case, finding.charges)

    def _settle(self, review: Review) -> None:
        """The master knows all that a review can prove, so decide the cases that it left open."""
        doubts, new = [], 0
        for finding in sorted(review.findings, key=lambda finding: -finding.dark):
            if not finding.settled and new < _SETTLED_A_ROUND:
                settled = self._examiner.settle(review.built, finding.case)
                new += self._add_block(settled) + self.learn()
                doubts += [] if settled.settled else [settled]
        after = self._examiner.review(review.built, STUDY)
        self.planner.consider(after)
        if after.built == self.planner.best.built and after.cost <= self.planner.best.cost < math.inf:
            self.planner.best = after  # The same plan, with more of it proven.
        if not new + self.learn() and len(after.findings) == len(review.findings) and not self.done:
            self._proven = False
            self._ended = not sum(map(self._teach, doubts))

    def _add_block(self, finding: Finding) -> bool:
        """State a whole case in the master, where its cuts would rule out only one design at a time."""
        elements = self.planner.elements
        room = (self._blocks + 1) * len(elements.possible) <= _BLOCK_BRANCHES
        self._programs[finding.case] += finding.by_program
        if not finding.by_program or self._programs[finding.case] != _PATIENCE or not room:
            return False
        self._blocks += 1
        Block(self.master, finding.case)
        self.master.program.model.cuts = -1
        return True

    def _raise_bound(self, value: float) -> None:
        if self._proven and value > self.bound:
            self.bound = value
        self._run.bound(self.bound)

    def _give_up(self) -> None:
        self._ended, problem = True, self.planner.problem
        if self.planner.best.findings:
            return
        self._examiner.reserve = 0.0
        reasons = reasons_against(self._examiner)
        if not reasons and problem.options.unserved_cost is not None and problem.options.budget is not None:
            reasons = [over_budget(self._examiner, math.inf)]
        self._end(reasons or [self._conflict()])

    def _conflict(self) -> Note:
        return Note(
            "conflict", f"No one choice of candidates serves all of these cases: {listing(self._failed)}"
        )

    def _end(self, reasons: list[Shortfall | Note]) -> None:
        self._ended = True
        (self._run.infeasible if self._proven else self._run.explain)(reasons)
