"""Keeps the best design that a method has met, mends designs that fail, and strips those that hold."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from firmgrid.compiler import Run
from firmgrid.plugins.networks.design.elements import Built
from firmgrid.plugins.networks.design.findings import Finding, Review
from firmgrid.plugins.networks.design.plans import reasons_for, write_plan
from firmgrid.plugins.networks.design.problem import Design
from firmgrid.plugins.networks.design.review import GLANCE, Examiner, OutOfTimeError

#: How many single candidates are tried on a failed case before all that might help are built together.
_TRIES = 25
#: With more nodes than this, trying candidates one by one takes longer than the master does.
_LARGE = 1500
#: The share of the time limit that is kept for the last plan, and the seconds for each of its faults.
_RESERVE_SHARE, _RESERVE_EACH = 0.15, 0.006


class Planner:
    """One method's work on one problem."""

    def __init__(self, problem: Design, run: Run) -> None:
        self.problem, self.run = problem, run
        self.examiner = Examiner(problem, run)
        self.elements = self.examiner.elements
        self.best = Review(frozenset(), [], math.inf)
        self.large = len(problem.network.nodes) > _LARGE

    @contextmanager
    def working(self) -> Iterator[None]:
        """Work until done or until time is nearly up, then send the best plan again with its reasons."""
        reserve = min(_RESERVE_SHARE * self.run.remaining, 0.2 + _RESERVE_EACH * len(self.problem.faults))
        self.examiner.reserve = reserve
        with suppress(OutOfTimeError):
            yield
        self.examiner.reserve = 0.0
        if self.best.findings:
            with suppress(OutOfTimeError):
                if plan := write_plan(self.examiner, self.best, reasons_for(self.examiner, self.best)):
                    self.run.offer(plan)

    def consider(self, review: Review) -> bool:
        """Offer a design if it holds and is the best yet."""
        if not self._improves(review):
            return False
        if (plan := write_plan(self.examiner, review)) is None:
            self.examiner.forget()
            review = self.examiner.review(review.built)
            if not self._improves(review) or (plan := write_plan(self.examiner, review)) is None:
                return False
        self.best = review
        self.run.offer(plan)
        return True

    def _improves(self, review: Review) -> bool:
        return review.cost < self.best.cost * (1 - 1e-12) and self._affordable(review.built)

    def _affordable(self, built: Built) -> bool:
        return self.elements.price(built) <= self.problem.budget

    def complete(self, built: Built) -> None:
        """Make what can be made of a design, and offer it."""
        review = self.mended(built)
        if review.cost < math.inf:
            if not self.best.findings:
                self.consider(review)
            self.consider(review if self.large else self.stripped(self.lightened(review)))

    def accept(self, built: Built) -> Review:
        """Offer a heuristic's design. Where load has a price, it first gives up what does not pay."""
        review = self.mended(built)
        if review.cost < math.inf and self.problem.options.unserved_cost is not None:
            review = self.stripped(review)
            for e in self._dearest_first(review) if not self._affordable(review.built) else ():
                tried = self.examiner.review(review.built - {e}, ceiling=math.inf)
                review = tried if tried.cost < math.inf and not self._affordable(review.built) else review
        self.consider(review)
        return review

    def mended(self, built: Built) -> Review:
        """The design with more candidates, until every case has a state or nothing more helps."""
        tried = set()
        while (review := self.examiner.review(built)).cost == math.inf and built not in tried:
            tried.add(built)
            failures = [finding for finding in review.findings if finding.failed]
            if cut_off := [finding for finding in failures if finding.cut_off]:
                built = self._connected(built, cut_off)
            else:
                for finding in failures:
                    built = self._cured(built, finding)
        return review

    def _connected(self, built: Built, failures: list[Finding]) -> Built:
        """Build ways into the sets of nodes that lack one, each time the most for the money."""
        elements, present = self.elements, self.elements.present(built)
        wants = [
            ways
            for cut in dict.fromkeys(cut for finding in failures for cut in finding.cuts)
            if (ways := {e for e, _ in cut.gains if e in elements.cost and e not in present})
        ]
        while wants:
            counts = Counter(e for ways in wants for e in ways)
            chosen = min(counts, key=lambda e: (e in elements.replaces, elements.cost[e] / counts[e], e))
            built, wants = elements.adding(built, chosen), [ways for ways in wants if chosen not in ways]
        return built

    def _cured(self, built: Built, failure: Finding) -> Built:
        """The design with the cheapest candidate that gives a case a state, or else with many that might."""
        if (finding := self._again(built, failure)) is None or not finding.failed:
            return built
        options = self._options(built, finding)
        for e in options[: 0 if self.large else _TRIES]:
            after = self._again(larger := self.elements.adding(built, e), failure)
            if after is None or not after.failed:
                return larger
        harmless = [e for e in options if e not in self.elements.rigid or e in self.elements.replaces]
        largest = self.elements.adding(
            built, *(e for e in harmless if not self.elements.downgrades(built, e))
        )
        after = self._again(largest, failure)
        if after is None or after.failed:
            return largest
        return self.elements.adding(built, *sorted(largest & (after.needs | self.elements.sources)))

    def _options(self, built: Built, finding: Finding) -> list[int]:
        cost = self.elements.cost
        return sorted(
            (e for e in finding.helpful if e in cost and e not in built), key=lambda e: (cost[e], e)
        )

    def _again(self, built: Built, finding: Finding) -> Finding | None:
        """The same fault in another design, or None if that has no such fault."""
        stage = self.examiner.stage(built)
        intact = self.examiner.intact(stage)
        if intact.failed or finding.case.intact:
            return intact
        case = self.examiner.cases.named(finding.case.fault.name, stage.present)
        return case and self.examiner.examine(stage, case)

    def lightened(self, review: Review) -> Review:
        """The design with each candidate that saves more dark load than it costs, the best buys first."""
        savings: dict[int, float] = {}
        for finding in (finding for finding in review.findings if finding.dark):
            for e in self._options(review.built, finding)[:_TRIES]:
                after = self._again(self.elements.adding(review.built, e), finding)
                savings[e] = savings.get(e, 0) + max(finding.dark - (after.shortfall if after else 0), 0)
        cost = self.elements.cost
        for e in sorted(
            (e for e in savings if savings[e] > cost[e]), key=lambda e: (cost[e] / savings[e], e)
        ):
            if self._affordable(larger := self.elements.adding(review.built, e)):
                tried = self.examiner.review(larger, ceiling=review.cost)
                review = tried if tried.cost < review.cost else review
        return review

    def stripped(self, review: Review, effort: int = GLANCE) -> Review:
        """The design without each candidate that it is cheaper without, the dearest first."""
        for e in self._dearest_first(review):
            near = review.feeders_at(self.elements, e)
            tried = self.examiner.review(review.built - {e}, effort, review.cost * (1 + 1e-12) + 1e-12, near)
            review = tried if tried.cost <= review.cost else review
        return review

    def _dearest_first(self, review: Review) -> list[int]:
        return sorted(review.built - self.elements.required, key=lambda e: (-self.elements.cost[e], e))
