"""The search behind `auto`: local search for plans, and branch and bound to prove them."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from firmgrid.compiler import Run
from firmgrid.plugins.depots.location.arrays import Arrays, Ints
from firmgrid.plugins.depots.location.branching import settle
from firmgrid.plugins.depots.location.incumbent import Incumbent
from firmgrid.plugins.depots.location.moves import LocalSearch, two_nearest
from firmgrid.plugins.depots.location.relaxation import (
    OPEN,
    OUT,
    Choices,
    Effort,
    Prices,
    Relaxation,
    Relaxed,
)
from firmgrid.plugins.depots.location.transport import Layout, lay_out
from firmgrid.plugins.depots.location.tree import Branch, Tree

_POOLED = Effort(steps=150, patience=6, size=1.0)
_ROOT = [Effort(steps=200, patience=15, size=size, worthwhile=0.002) for size in (1.0, 0.5, 0.25)]
#: In branches times berths times demands. A tree that ends sooner needs no help from random descents.
_WORK_BEFORE_SHAKING = 1e6
_MANY_DEPOTS = 20
_FEW_LANES = 8_000


class Search:
    """Starts from a placement that holds enough, and from the cost of the best plan that was offered."""

    def __init__(self, original: Arrays, berths: Ints, cost: float, run: Run) -> None:
        # Without limits on stock, a customer takes everything from its nearest depot.
        self.arrays = arrays = original.pooled() if original.unlimited and original.rate.all() else original
        self.run, self.local, self.relaxation = run, LocalSearch(arrays, run), Relaxation(arrays, run)
        layout = lay_out(arrays, berths)
        assert layout is not None
        self.best = Incumbent(original, arrays, run, cost, layout)
        self.best.consider(layout)
        self._work = 0

    def finish(self, patience: float) -> bool:
        """Search until time is up, or for `patience` branches without a plan. True if none is left open."""
        tree = self._start()
        while self.run.remaining and not tree.exhausted and (self.best.found or patience > 0):
            self._advance(tree)
            patience -= 1
        if self.best.found:
            self.best.prove(tree.bound)
        return tree.bound >= self.best.cutoff

    def _start(self) -> Tree:
        """Find good plans, bound the whole problem, and rule out the berths that no better plan can use."""
        best, local = self.best, self.local
        choices = np.full(len(self.arrays.kind), OPEN, dtype=np.int8)
        settle(self.arrays, choices)
        root = Branch(0.0, choices, self._first_prices(choices))
        for effort in _ROOT if (choices == OPEN).any() else []:
            relaxed = self.relaxation.ascend(choices, root.prices, best.target(), best.cutoff, effort)
            if relaxed is None:
                root = evolve(root, bound=np.inf)
                break
            gap = best.cutoff - root.bound
            root = Branch(max(root.bound, relaxed.bound), choices, relaxed.prices)
            best.prove(root.bound)
            if root.bound < best.cutoff and self.run.remaining and (layout := local.round(relaxed)):
                best.consider(local.descend(layout))
            relaxed.fix(choices, best.cutoff)
            if not settle(self.arrays, choices):
                root = evolve(root, bound=np.inf)
            local.allowed = choices != OUT
            root = evolve(root, bound=max(root.bound, self._reduced_program(relaxed, root.bound)))
            if not 0 < best.cutoff - root.bound < 0.9 * gap or not self.run.remaining:
                break
        return Tree(self.relaxation, local, best, root)

    def _reduced_program(self, relaxed: Relaxed, bound: float) -> float:
        """Solve the program over the lanes that the bound leaves, if they are few, and return its bound.

        Many unlimited depots have many equally good placements, among which the relaxation wanders while a
        linear program goes straight to a whole one.
        """
        best = self.best
        if not self.arrays.unlimited or len(best.layout.berths) < _MANY_DEPOTS or bound >= best.cutoff:
            return bound
        lanes = relaxed.lanes(self.arrays, best.cutoff)
        lanes[np.bincount(self.arrays.site[self.local.allowed], minlength=len(lanes)) == 0] = False
        return best.solve(best.original, lanes, nodes=50) if lanes.sum() <= _FEW_LANES else bound

    def _advance(self, tree: Tree) -> None:
        """One branch of the tree, and one descent from near the best layout."""
        tree.step()
        self.best.prove(tree.bound)
        self._work += len(self.arrays.kind) * self.arrays.demand.size
        if tree.exhausted or self._work < _WORK_BEFORE_SHAKING or not self.run.remaining:
            return
        if layout := self.local.shake(self.best.layout):
            layout = self.local.descend(layout, thorough=False)
            if layout.cost < self.best.layout.cost:
                layout = self.local.descend(layout)
            if self.best.promising(layout):
                self.best.consider(layout)

    def _first_prices(self, choices: Choices) -> Prices:
        """Prices to start from. With several resources, those of the pooled problem, which is far smaller."""
        arrays, best = self.arrays, self.best
        if len(arrays.rate) == 1 or not arrays.rate.any() or not (choices == OPEN).any():
            best.consider(self.local.descend(best.layout, thorough=False))
            return _prices_of(arrays, best.layout)
        pooled = arrays.pooled()
        sketch = lay_out(pooled, best.layout.berths)
        assert sketch is not None
        sketch = LocalSearch(pooled, self.run).descend(sketch)
        if layout := self.local.visit(sketch.berths, np.repeat(sketch.prices, len(arrays.rate), axis=0)):
            best.consider(layout)
        relaxed = Relaxation(pooled, self.run).ascend(
            choices, _prices_of(pooled, sketch), sketch.cost, best.cutoff, _POOLED
        )
        assert relaxed is not None
        best.prove(relaxed.bound)
        return Prices(np.repeat(relaxed.prices.radius, len(arrays.rate), axis=0), relaxed.prices.rent)


def _prices_of(arrays: Arrays, layout: Layout) -> Prices:
    return Prices(two_nearest(arrays, layout)[1], np.zeros(len(arrays.sites)))
