"""Local search over placements. Stock prices estimate each move, and only the likeliest are shipped."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from firmgrid.compiler import Run
from firmgrid.plugins.depots.location.arrays import Arrays, Flags, Floats, Ints
from firmgrid.plugins.depots.location.knapsacks import earnings
from firmgrid.plugins.depots.location.recentring import recentre
from firmgrid.plugins.depots.location.relaxation import Relaxed
from firmgrid.plugins.depots.location.transport import Layout, lay_out

_MOST_REMEMBERED = 200_000
_MOST_EXCHANGES = 8


class LocalSearch:
    """Improves placements. It ships from none twice, since a second look would lead to the same place."""

    def __init__(self, arrays: Arrays, run: Run) -> None:
        self.arrays, self.run = arrays, run
        self._pooled = arrays.pooled()
        self._random = np.random.default_rng(run.seed % 2**32)
        #: The berths that moves may add. The bound rules out more as it rises.
        self.allowed = np.ones(len(arrays.kind), dtype=bool)
        self._seen: set[int] = set()
        self._berth = np.full((len(arrays.kinds), len(arrays.sites)), -1)
        self._berth[arrays.kind, arrays.site] = np.arange(len(arrays.kind))

    def visit(self, berths: Ints, prices: Floats | None = None) -> Layout | None:
        """The layout of a placement, unless it was seen before or holds too little."""
        key = hash(tuple(sorted(berths.tolist())))
        if key in self._seen or not len(berths):
            return None
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        self._seen.add(key)
        return lay_out(self.arrays, berths, prices)

    def round(self, relaxed: Relaxed) -> Layout | None:
        """Visit the placement of the berths that the relaxation uses most."""
        arrays, usage = self.arrays, np.full(len(self.arrays.kind), -1.0)
        usage[relaxed.live] = relaxed.usage
        berths = arrays.seat(-usage)
        assert berths is not None, "`admit` has seated them"
        while (vacant := arrays.vacant(berths)).any():
            berth = np.where(vacant, usage, -2).argmax()
            if usage[berth] < 0.5 and not arrays.lacking(berths).any():
                break
            berths = np.append(berths, berth)
        return self.visit(berths)

    def descend(self, layout: Layout, *, thorough: bool = True) -> Layout:
        """Take improving moves until none is found. Only a `thorough` search adds and drops depots."""
        turn = 0
        while True:
            for berths, prices, moved in self._moves(layout, turn, thorough):
                if not self.run.remaining:
                    return layout
                trial = self.visit(berths, prices)
                if trial and trial.cost < layout.cost * (1 - 1e-12):
                    layout, turn = trial, moved
                    break
            else:
                return layout

    def shake(self, layout: Layout) -> Layout | None:
        """A random neighbour, from which a descent may end somewhere better."""
        arrays, berths = self.arrays, layout.berths.copy()
        for _ in range(self._random.integers(1, 3)):
            t = int(self._random.integers(len(berths)))
            vacant = np.flatnonzero(arrays.vacant(np.delete(berths, t)))
            if arrays.least[arrays.kind[berths[t]]]:
                vacant = vacant[arrays.kind[vacant] == arrays.kind[berths[t]]]
            exchanged = self._exchanged(berths, t, int(self._random.integers(len(berths))))
            if exchanged is not None and self._random.random() < 0.7:
                berths = exchanged
            else:
                berths[t] = self._random.choice(vacant)
        return self.visit(berths, layout.prices)

    def _moves(self, layout: Layout, turn: int, thorough: bool) -> Iterator[tuple[Ints, Floats | None, int]]:
        yield recentre(self.arrays, layout.berths, layout.loads), layout.prices, turn
        for berths in self._exchanges(layout):
            yield berths, layout.prices, turn
        if thorough:
            yield from self._replacements(layout, turn)

    def _exchanged(self, berths: Ints, a: int, b: int) -> Ints | None:
        """The placement in which two unlike depots have changed places, if they may."""
        kind, site = self.arrays.kind[berths[[a, b]]], self.arrays.site[berths[[b, a]]]
        changed = berths.copy()
        changed[[b, a]] = self._berth[kind, site]
        return changed if kind[0] != kind[1] and changed.min() >= 0 else None

    def _exchanges(self, layout: Layout) -> Iterator[Ints]:
        """Exchanges that bring stock to where its price is high, and that change little else."""
        arrays = self.arrays
        kind, site = arrays.kind[layout.berths], arrays.site[layout.berths]
        if arrays.unlimited or len(arrays.kinds) == 1:
            return
        stock = arrays.stock[kind] * arrays.rate
        worth = stock @ layout.prices
        gain = worth + worth.T - worth.diagonal() - worth.diagonal()[:, None]
        allowed = self._berth[np.ix_(kind, site)] >= 0
        first, second = np.nonzero(np.triu((gain > 1e-9 * layout.cost) & allowed & allowed.T, 1))
        upheaval = ((stock[first] - stock[second]) ** 2).sum(axis=1)
        for pair in np.argsort(-gain[first, second] / upheaval, kind="stable")[:_MOST_EXCHANGES]:
            if (berths := self._exchanged(layout.berths, first[pair], second[pair])) is not None:
                yield berths

    def _replacements(self, layout: Layout, turn: int) -> Iterator[tuple[Ints, Floats | None, int]]:
        """Add a depot; then, for each in turn, drop it or replace it by the berth that would earn most."""
        arrays, berths = self.arrays, layout.berths
        nearest, radius, second = two_nearest(arrays, layout)
        for berth in self._earners(radius, arrays.vacant(berths), 1e-9 * layout.cost):
            yield np.append(berths, berth), None, turn
        for t in np.roll(np.arange(len(berths)), -turn).tolist():
            if not self.run.remaining:
                return
            kind, others = arrays.kind[berths[t]], np.delete(berths, t)
            without = np.where(nearest == t, second, radius)
            loss = (arrays.weight * (without - radius)).sum() - arrays.cost[kind]
            loss += (arrays.rate * arrays.stock[kind]) @ layout.prices[:, t]
            vacant = arrays.vacant(others)
            vacant[berths[t]] = False
            if arrays.least[kind]:
                vacant &= arrays.kind == kind
            elif loss < 0:
                yield others, None, t
            vacant &= arrays.holding(arrays.lacking(others) * arrays.totals)
            for berth in self._earners(without, vacant, loss + 1e-9 * layout.cost):
                yield np.insert(others, t, berth), layout.prices, t + 1

    def _earners(self, radius: Floats, vacant: Flags, least: float) -> Ints:
        """The few vacant berths that would earn most beyond their cost, if that is above `least`."""
        arrays, berths = self.arrays, np.flatnonzero(vacant & self.allowed)
        paid = (arrays.weight * radius).sum(axis=0, keepdims=True)
        pooled = paid / np.where(paid > 0, self._pooled.demand, 1)
        profit = earnings(self._pooled, pooled, berths)[0] - arrays.cost[arrays.kind[berths]]
        best = np.argsort(-profit, kind="stable")[:2]
        return berths[best[profit[best] > least]]


def two_nearest(arrays: Arrays, layout: Layout) -> tuple[Ints, Floats, Floats]:
    """By resource and customer: the best depot by distance plus price, that sum, and the next best sum."""
    km, customers = arrays.km[arrays.site[layout.berths]], np.arange(len(arrays.customers))
    nearest, least, second = [], [], []
    for prices in layout.prices:
        detour = km + prices[:, None]
        nearest.append(detour.argmin(axis=0))
        least.append(detour[nearest[-1], customers])
        detour[nearest[-1], customers] = np.inf
        second.append(detour.min(axis=0, initial=arrays.far))
    return np.array(nearest), np.array(least), np.maximum(second, least)
