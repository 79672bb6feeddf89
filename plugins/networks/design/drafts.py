"""The first two phases of Nara's heuristics: a tree for each case, then candidates until the trees hold."""

from __future__ import annotations

import heapq
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations
from typing import NamedTuple

from firmgrid.plugins.networks.design.cases import NO_FAULT, FaultCase
from firmgrid.plugins.networks.design.elements import Built
from firmgrid.plugins.networks.design.exchanges import descend, wander
from firmgrid.plugins.networks.design.graph import members_of
from firmgrid.plugins.networks.design.review import Examiner
from firmgrid.plugins.networks.design.stage import Stage
from firmgrid.plugins.networks.design.trees import Tree, plant

#: The fourth procedure pairs this many of the cheapest candidates near the trouble.
_PAIRED = 8


class Draft(NamedTuple):
    """Installed facilities, and a tree for each case by its name. The trees may break limits."""

    stage: Stage
    trees: dict[str, tuple[FaultCase, Tree]]

    @property
    def strained(self) -> list[str]:
        return [name for name, (_, tree) in self.trees.items() if tree.strains]

    def hand_over(self, examiner: Examiner) -> None:
        """Let the examiner know the trees that hold, so that it need not find them again."""
        for case, tree in self.trees.values():
            if not tree.strains:
                examiner.remember(self.stage, case, tree)

    def excess(self, names: Iterable[str]) -> float:
        return sum(self.trees[name][1].excess for name in names if name in self.trees)


class Drafter:
    """Drafts for all cases together, or for the `only` one. `prices` are the costs that it steers by."""

    def __init__(
        self, examiner: Examiner, prices: Mapping[int, float], only: FaultCase | None = None
    ) -> None:
        self._examiner, self._elements = examiner, examiner.elements
        self._prices, self._only = prices, only

    def drafted(self, built: Built) -> Draft:
        """Both phases, from the facilities given."""
        draft = self.connected(Draft(self._examiner.stage(built), {}))
        seen = set()
        while (draft := self.exchanged(draft, draft.strained)).strained and draft.stage.built not in seen:
            seen.add(draft.stage.built)
            larger = self._with_best(draft, 1) or self._with_best(draft, 2) or self._with_all(draft)
            if larger is None:
                break
            draft = self.connected(larger)
        return draft

    def cases(self, stage: Stage) -> list[FaultCase]:
        if self._only is None:
            return [NO_FAULT, *self._examiner.cases.of(stage.present)]
        case = (
            self._only
            if self._only.intact
            else self._examiner.cases.named(self._only.fault.name, stage.present)
        )
        return [case] if case else []

    def connected(self, draft: Draft) -> Draft:
        """Phase one: install the cheapest paths that give each case a tree over all the load it can reach."""
        stage, seen = draft.stage, set()
        while stage.built not in seen:
            seen.add(stage.built)
            for case in self.cases(stage):
                if case.meets(stage.present) and (paths := self._paths(stage, case)):
                    stage = self._examiner.stage(self._elements.adding(stage.built, *paths))
        return Draft(
            stage, {key_of(case): (case, self.carried(draft, stage, case)) for case in self.cases(stage)}
        )

    def carried(self, draft: Draft, stage: Stage, case: FaultCase) -> Tree:
        """A case's tree with other facilities, changed as little as need be."""
        self._examiner.mind_time()
        before, tree = draft.trees.get(key_of(case), (None, None))
        if tree is None:
            return stage.start(case)
        layout, graph = stage.layout(case), stage.graph
        removed = members_of(graph.arcs(draft.stage.present - stage.present))
        alike = before == case and layout is draft.stage.layout(case) and case.zone.issuperset(tree.dark)
        if alike and all(tree.entry[graph.head[arc]] != arc for arc in removed):
            return tree
        return plant(layout, stage.banned(case), {arc >> 1 for arc in tree.entry})

    def relieved(self, stage: Stage, case: FaultCase, tree: Tree, thorough: bool = True) -> Tree:
        """Procedure one, and if `thorough` procedure two, on one tree."""
        if not tree.strains:
            return tree
        self._examiner.mind_time()
        layout, banned = stage.layout(case), stage.banned(case)
        tree = descend(layout, tree, banned)
        return wander(layout, tree, banned) if thorough else tree

    def exchanged(self, draft: Draft, names: Iterable[str]) -> Draft:
        trees = dict(draft.trees)
        for name in names:
            case, tree = trees[name]
            trees[name] = case, self.relieved(draft.stage, case, tree)
        return Draft(draft.stage, trees)

    def _tried(self, draft: Draft, added: Iterable[int], names: Collection[str], thorough: bool) -> Draft:
        """The named cases alone, exchanged with more facilities."""
        stage = self._examiner.stage(self._elements.adding(draft.stage.built, *added))
        cases = (case for case in self.cases(stage) if key_of(case) in names)
        trees = {
            key_of(c): (c, self.relieved(stage, c, self.carried(draft, stage, c), thorough)) for c in cases
        }
        return Draft(stage, trees)

    def _with_best(self, draft: Draft, count: int) -> Draft | None:
        """Procedures three and four: the one or two candidates that help most for the money."""
        near: dict[int, set[str]] = {}
        worst = max(draft.strained, key=lambda name: draft.excess([name]))
        for name in draft.strained:
            for e in self._options(draft, name):
                near.setdefault(e, set()).add(name)
        options = self._options(draft, worst)
        best, chosen = 0.0, None
        for added in combinations(options if count == 1 else options[:_PAIRED], count):
            names = sorted(set().union(*(near[e] for e in added)))
            tried = self._tried(draft, added, names, thorough=False)
            gain = draft.excess(names) * 0.999 - tried.excess(names)
            if (merit := gain / (sum(self._prices[e] for e in added) or 1e-9)) > best:
                best, chosen = merit, tried
        return chosen and self._merged(draft, chosen)

    def _with_all(self, draft: Draft) -> Draft | None:
        """Procedure five: exchange with every candidate at hand, and install those that are then used."""
        elements, names, built = self._elements, draft.strained, draft.stage.built
        tried = self._tried(draft, sorted(elements.fullest() - built), names, thorough=True)
        helped = [
            tree for name, (_, tree) in tried.trees.items() if tree.excess < draft.excess([name]) * 0.999
        ]
        used = tried.stage.sources.union(*map(tried.stage.closed, helped)) & tried.stage.built
        if not helped or used <= built:
            return None
        stage = self._examiner.stage(elements.adding(built, *sorted(used)))
        trees = {name: (case, self.carried(tried, stage, case)) for name, (case, _) in tried.trees.items()}
        return self._merged(draft, Draft(stage, trees))

    def _merged(self, draft: Draft, part: Draft) -> Draft:
        """The whole draft, on the facilities and with the trees of a part of it."""
        others = (case for case in self.cases(part.stage) if key_of(case) not in part.trees)
        trees = {key_of(case): (case, self.carried(draft, part.stage, case)) for case in others}
        return Draft(part.stage, trees | part.trees)

    def _options(self, draft: Draft, name: str) -> list[int]:
        """The candidates at a case's strained feeders, cheapest first."""
        elements, (case, tree), built = self._elements, draft.trees[name], draft.stage.built
        nodes = [n for strain in tree.strains.values() for n in strain.nodes]
        found = elements.around(nodes) - built - case.lost
        options = (e for e in found if e in self._prices and not elements.downgrades(built, e))
        return sorted(options, key=lambda e: (self._prices[e], e))

    def _paths(self, stage: Stage, case: FaultCase) -> list[int]:
        """The candidates on the cheapest path from each island to a node that is fed."""
        self._examiner.mind_time()
        tree = stage.start(case)
        dark, added = set(tree.dark), list[int]()
        islands = list(stage.islands(case, tree))
        for island in islands:
            if island <= dark and (path := self._path(stage, case, min(island), dark, set(added))):
                added += [e for e, _ in path if e not in stage.present]
                reached = {n for _, n in path}
                dark -= reached.union(island, *(other for other in islands if other & reached))
        return added

    def _path(
        self, stage: Stage, case: FaultCase, start: int, dark: set[int], paid: set[int]
    ) -> list[tuple[int, int]]:
        """The elements of the cheapest way out of the dark, each with the node that it leads from."""
        elements, outside = self._elements, -1
        queue, way = [(0.0, start, outside, outside)], dict[int, tuple[int, int]]()
        while queue:
            spent, n, e, previous = heapq.heappop(queue)
            if n in way:
                continue
            way[n] = e, previous
            if n not in dark:
                path = []
                while n != start:
                    path.append(way[n])
                    n = way[n][1]
                return path
            for e, other in [
                *elements.neighbours[n],
                *((s, outside) for s in elements.sources_at.get(n, ())),
            ]:
                free = e in stage.present or e in paid
                on_offer = e in self._prices and e not in elements.replaces
                if e not in case.lost and other not in case.zone and (free or on_offer):
                    heapq.heappush(queue, (spent + (0 if free else self._prices[e]), other, e, n))
        return []


def key_of(case: FaultCase) -> str:
    """A fault may be called `intact` too."""
    return "" if case.intact else case.fault.name
