"""Judges a design against each fault case, and turns every failure into cuts."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import lru_cache, partial

from firmgrid.compiler import Run
from firmgrid.plugins.networks.design.cases import NO_FAULT, Cases, FaultCase
from firmgrid.plugins.networks.design.control import ControlRoom, State
from firmgrid.plugins.networks.design.cuts import Charge, Cut, any_of, boundary, spares, with_spares
from firmgrid.plugins.networks.design.elements import Built, Elements
from firmgrid.plugins.networks.design.exchanges import wander
from firmgrid.plugins.networks.design.findings import Finding, Review
from firmgrid.plugins.networks.design.graph import Graph, Layout, members_of
from firmgrid.plugins.networks.design.problem import Design
from firmgrid.plugins.networks.design.search import Search
from firmgrid.plugins.networks.design.stage import Stage
from firmgrid.plugins.networks.design.trees import Tree

#: How many conflicts a search may meet: while a heuristic tries a design, and for the master's designs.
GLANCE, STUDY = 40, 1500
_LAST_EFFORT = 6000
#: Up to this many nodes, trying every tree that only the true physics refuses is quicker than a program.
_SMALL = 60
#: How many findings are kept for each case.
_MEMORY = 10


class OutOfTimeError(Exception):
    """The study's time is up."""


class Examiner:
    """Reviews designs. It remembers each case's findings, so a small change costs few searches."""

    def __init__(self, problem: Design, run: Run) -> None:
        self.problem, self._run = problem, run
        self.elements = Elements(problem)
        self.graph, self.cases = Graph(self.elements), Cases(self.elements)
        self._layouts = lru_cache(maxsize=64)(partial(Layout, self.graph))
        self.control_room = lru_cache(maxsize=2)(partial(ControlRoom, self.elements))
        self._memory: dict[FaultCase, list[tuple[frozenset[int], int, Finding]]] = {}
        branches = problem.network.branches
        self._lenient = all(branch.emergency_rating >= branch.rating for branch in branches)
        self._same_ratings = all(branch.emergency_rating == branch.rating for branch in branches)
        #: The seconds that are kept back for writing the last plan.
        self.reserve = 0.0
        #: Every cut and charge found so far, for the master to take.
        self.lessons: list[Finding] = []

    def stage(self, built: Built) -> Stage:
        return Stage(self.graph, self._layouts, built)

    def review(
        self, built: Built, effort: int = GLANCE, ceiling: float | None = None, near: Collection[int] = ()
    ) -> Review:
        """Judge a design. With a `ceiling`, stop once it costs that much. Faults `near` go first."""
        stage = self.stage(built)
        findings, cost = [self.intact(stage, effort)], self.elements.price(built)
        if findings[0].failed:
            return Review(built, findings, math.inf)
        cases = self.cases.of(stage.present)
        if near:
            touching = self.elements.around(near)
            cases.sort(key=lambda case: touching.isdisjoint(case.lost))
        for case in cases:
            findings.append(self.examine(stage, case, effort))
            cost += findings[-1].shortfall
            if ceiling is not None and cost >= ceiling:
                return Review(built, findings, math.inf)
        return Review(built, findings, cost)

    def intact(self, stage: Stage, effort: int = GLANCE) -> Finding:
        """Find the stage a normal state."""
        finding = self.examine(stage, NO_FAULT, effort)
        if finding.changes is not None:
            stage.adopt(finding.changes ^ self.elements.standing)
        return finding

    def examine(self, stage: Stage, case: FaultCase, effort: int = GLANCE) -> Finding:
        """One case of a design, from memory if it can be."""
        for setting, spent, finding in self._memory.get(case, ()):
            if (
                finding.needs <= stage.present
                and finding.helpful.isdisjoint(stage.present)
                and (finding.settled or spent >= effort)
                and setting == stage.setting
            ):
                return finding
        return self._keep(stage, effort, self._find(stage, case, effort))

    def settle(self, built: Built, case: FaultCase) -> Finding:
        """Spare nothing on a case that a review left open: a long search, then the restoration programs.

        Only if those too leave it open is the finding not `settled`; its cuts are then not proven.
        """
        stage = self._ready(built, case)
        finding = self._find(stage, case, _LAST_EFFORT)
        if not finding.settled:
            larger = self._enlarged(stage, finding)
            proven = self._proved(larger, case)
            if larger is not stage and not (proven.by_program and proven.shortfall >= finding.shortfall):
                self._keep(larger, _LAST_EFFORT, proven)
                proven = self._proved(stage, case)
            elif larger is not stage and not finding.failed:
                proven = proven._replace(changes=finding.changes, needs=finding.needs)
            finding = proven
        return self._keep(stage, _LAST_EFFORT, finding)

    def _ready(self, built: Built, case: FaultCase) -> Stage:
        stage = self.stage(built)
        if not case.intact:
            self.intact(stage, STUDY)
        return stage

    def _enlarged(self, stage: Stage, finding: Finding) -> Stage:
        """The design with each further line that seems not to help a case. A proof on it rules out more."""
        elements, case = self.elements, finding.case
        spare = (stage.absent & elements.clean).intersection(elements.cost).difference(elements.replaces)
        near = sorted(spare & finding.helpful, key=lambda e: (elements.cost[e], e))
        for more in filter(None, [spare - finding.helpful, *({e} for e in near)]):
            larger = self._ready(stage.built | more, case)
            after = self._find(larger, case, GLANCE)
            stage = larger if after.shortfall >= finding.shortfall else stage
        return stage

    def remember(self, stage: Stage, case: FaultCase, tree: Tree) -> None:
        """Take note of a tree that another search has found within the limits."""
        if stage.layout(case).faithful and not any(stage.islands(case, tree)):
            finding = self._in_zone(case)
            if not finding.cuts:
                self._keep(stage, 0, self._with_state(finding, stage.closed(tree)))

    def as_good(self, finding: Finding, state: State) -> bool:
        """Whether a state leaves no more dark than a finding does."""
        case = finding.case
        if self._strict(case):
            return state.dark <= case.zone or not case.fault.load_scale
        return self._price(case, state.dark) <= finding.dark * (1 + 1e-9)

    def mind_time(self) -> None:
        if self._run.remaining <= self.reserve:
            raise OutOfTimeError

    def forget(self) -> None:
        self._memory.clear()

    def _keep(self, stage: Stage, effort: int, finding: Finding) -> Finding:
        known = self._memory.setdefault(finding.case, [])
        known[:] = [(stage.setting, effort, finding), *known[: _MEMORY - 1]]
        if (finding.cuts or finding.charges) and (finding.settled or effort < _LAST_EFFORT):
            self.lessons.append(finding)
        return finding

    def _strict(self, case: FaultCase) -> bool:
        """Whether all load outside the zone must be served."""
        return case.intact or self.problem.options.unserved_cost is None

    def _find(self, stage: Stage, case: FaultCase, effort: int) -> Finding:
        self.mind_time()
        finding = self._in_zone(case)
        if finding.cuts:
            return finding
        layout, tree = stage.layout(case), stage.start(case)
        islands = list(stage.islands(case, tree))
        finding = self._cut_off(stage, finding, islands)
        if finding.cuts:
            return finding
        if case.intact and not self.graph.complete and (closed := self._as_today(stage, tree)):
            return self._with_state(finding, closed)
        search = Search(layout, case.zone.union(*islands), self.mind_time)
        found, proving = search.run(tree, stage.banned(case), GLANCE), layout.proves and self._strict(case)
        troubled = set(search.visited)
        if proving and not isinstance(found, int):
            found = self._pursued(stage, case, search, found or tree, effort)
        if isinstance(found, Tree):
            if layout.faithful:
                changes, needs = stage.departures(case, found)
                return finding._replace(changes=changes, needs=needs)
            tree = found
        elif isinstance(found, int) and layout.proves:
            blame = search.narrow(tree, found, stage.cut_out(case)) if effort >= STUDY else found
            cut = self._blamed(stage, case, blame, search.visited)
            if proving:
                return self._failure(case, [cut], stage.present)
            least = min((self._price(case, [n]) for n in search.visited & self.elements.loaded), default=0.0)
            charges = *finding.charges, Charge(least, cut)
            helpful = finding.helpful | self._failure(case, [cut], stage.present).helpful
            finding = finding._replace(dark=finding.dark + least, charges=charges, helpful=helpful)
        near = self.elements.around(troubled or self._around_fault(stage, case, tree))
        helpful = finding.helpful | (near & stage.absent)
        doubted = finding._replace(helpful=helpful, settled=False)
        return (
            doubted
            if proving and (found is None or layout.faithful)
            else self._restored(stage, finding, doubted, tree)
        )

    def _pursued(
        self, stage: Stage, case: FaultCase, search: Search, tree: Tree, effort: int
    ) -> Tree | int | None:
        """Go on where a short search has proven nothing, or has a tree that the physics may yet refuse."""
        layout, banned = stage.layout(case), stage.banned(case)
        # A search that has taken a wrong turn is slow to return, so try a walk before a long one.
        walked = wander(layout, tree, banned)
        if (
            effort == _LAST_EFFORT
            and not layout.faithful
            and layout.sources_hold
            and len(tree.entry) <= _SMALL
        ):
            room = self.room(stage, case, tree)
            search.confirms = lambda found: room.holds(case, stage.closed(found))
        elif not walked.strains or effort <= GLANCE:
            return None if walked.strains else walked
        return search.run(tree, banned, effort)

    def _in_zone(self, case: FaultCase) -> Finding:
        """The start of a finding: what the zone itself costs, or a cut if it holds too much."""
        if self.elements.zone_too_large(case.zone, case.fault.load_scale):
            return self._failure(case, [any_of(self.elements, case, ())], case.given)
        price = self._price(case, case.zone)
        return Finding(
            case, dark=price, charges=(Charge(price, any_of(self.elements, case, ())),) * bool(price)
        )

    def _cut_off(self, stage: Stage, finding: Finding, islands: list[set[int]]) -> Finding:
        case, elements = finding.case, self.elements
        if not islands or not case.fault.load_scale:
            return finding
        ways = [boundary(elements, island, case.zone) for island in islands]
        cut_off = elements.loaded.intersection(n for island in islands for n in island)
        if self._strict(case):
            cuts = [self._rule(case, gains, (), True) for gains in ways]
            return self._failure(case, cuts, stage.present)._replace(cut_off=cut_off)
        prices = [self._price(case, island) for island in islands]
        charges = (
            Charge(price, any_of(elements, case, gains)) for price, gains in zip(prices, ways, strict=True)
        )
        return finding._replace(
            dark=finding.dark + sum(prices),
            helpful=stage.absent.intersection(e for gains in ways for e in gains) - case.lost,
            charges=(*finding.charges, *charges),
            cut_off=cut_off,
        )

    def _blamed(self, stage: Stage, case: FaultCase, blame: int, visited: set[int]) -> Cut:
        """The cut that a search has proven."""
        elements, graph = self.elements, self.graph
        involved = elements.around(visited) & stage.rigid & elements.optional
        for arc in members_of(blame):
            if arc >= graph.links:
                involved.update(elements.optional.intersection(elements.sources_at[graph.head[arc]]))
            else:
                involved.update(b for b in graph.branches[arc] if b in stage.absent or b in case.lost)
        involved -= elements.around(case.zone)
        losses = (involved & stage.present) - case.lost
        anywhere = self._same_ratings if case.intact else self._lenient
        return self._rule(case, involved - losses, losses, anywhere)

    def _rule(self, case: FaultCase, gains: Iterable[int], losses: Iterable[int], anywhere: bool) -> Cut:
        """The cut for a set of ways in. If the need for one holds `anywhere`, it asks for spares too."""
        if anywhere and spares(self.elements) and not case.zone:
            return with_spares(self.elements, gains, losses)
        return any_of(self.elements, case, gains, losses)

    @staticmethod
    def _failure(case: FaultCase, cuts: list[Cut], present: frozenset[int]) -> Finding:
        needs = present.intersection(e for cut in cuts for e, _ in cut.losses)
        helpful = frozenset(e for cut in cuts for e, _ in cut.gains) - present
        return Finding(case, needs=needs, helpful=helpful, cuts=tuple(cuts))

    def _with_state(self, finding: Finding, closed: frozenset[int]) -> Finding:
        return finding._replace(
            changes=closed ^ self.elements.standing, needs=closed & self.elements.optional
        )

    def _price(self, case: FaultCase, dark: Collection[int]) -> float:
        nodes, price = self.problem.network.nodes, self.problem.options.unserved_cost or 0.0
        weight = math.fsum(nodes[n].load.real * nodes[n].priority for n in dark)
        return price * 1000 * case.fault.load_scale * weight

    def _around_fault(self, stage: Stage, case: FaultCase, tree: Tree) -> Collection[int]:
        """The nodes whose supply the fault has changed, or all if there are none."""
        before = stage.start(NO_FAULT).entry
        return [n for n in range(self.graph.root) if tree.entry[n] != before[n]] or range(self.graph.root)

    def _as_today(self, stage: Stage, tree: Tree) -> frozenset[int] | None:
        """Today's state, where it has loops that no tree can show and still holds."""
        closed = stage.normal | stage.closed(tree)
        return closed if self.control_room(stage.built, closed, True).holds(NO_FAULT, closed) else None

    def room(self, stage: Stage, case: FaultCase, tree: Tree) -> ControlRoom:
        normal = stage.closed(tree) if case.intact else stage.normal
        return self.control_room(stage.built, normal, self._strict(case))

    def _restored(self, stage: Stage, finding: Finding, doubted: Finding, tree: Tree) -> Finding:
        """Leave a case to the restoration engine, which knows loops, shunts and how to shed load."""
        case = finding.case
        room = self.room(stage, case, tree)
        state = None if tree.strains else room.adopt(case, stage.closed(tree))
        return self._shed(finding, doubted, state or room.restore(case))

    def _shed(self, finding: Finding, doubted: Finding, state: State) -> Finding:
        """The finding for a state, which is `doubted` if it leaves more dark than `finding` accounts for."""
        case = finding.case
        if self.as_good(finding, state) and not (case.intact and state.restoration.shut):
            return self._with_state(finding, state.closed)
        if self._strict(case):
            return doubted
        return self._with_state(doubted._replace(dark=self._price(case, state.dark)), state.closed)

    def _proved(self, stage: Stage, case: FaultCase) -> Finding:
        """Solve a case by programs. What they prove holds of every design with no more than this one."""
        state = self.room(stage, case, stage.start(case)).prove(case, self._run)
        self.mind_time()
        cut = any_of(self.elements, case, stage.absent - self.elements.around(case.zone), stage.setting)
        least = self._in_zone(case)
        worse = Finding(case, helpful=stage.absent, settled=state.restoration.proven, by_program=True)
        found = self._shed(least, worse, state)
        if found.failed:
            return found._replace(cuts=(cut,))
        return found._replace(charges=(Charge(found.dark, cut),)) if found.dark > least.dark else found
