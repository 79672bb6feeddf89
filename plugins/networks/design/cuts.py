"""Rules that every design must keep, each learnt from one design that failed."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from firmgrid.plugins.networks.design.cases import FaultCase
from firmgrid.plugins.networks.design.elements import Elements


class Cut(NamedTuple):
    """The weights of the `gains` that a design has and of the `losses` that it lacks add up to `need`."""

    gains: tuple[tuple[int, float], ...]
    losses: tuple[tuple[int, float], ...]
    need: float


class Charge(NamedTuple):
    """What dark load costs, in one fault case, in every design that breaks a cut."""

    amount: float
    cut: Cut


def weighted(elements: Elements, case: FaultCase, weights: Mapping[int, float], need: float) -> Cut:
    """Enough of the elements that survive a case must be there, in each design that meets the case."""
    weights = {e: weight for e, weight in weights.items() if e not in case.lost}
    need -= sum(weight for e, weight in weights.items() if e not in elements.optional)
    if need <= 0:
        return Cut((), (), 0)
    gains = {e: min(weight / need, 1) for e, weight in weights.items() if e in elements.optional}
    return _cut(gains | dict.fromkeys(case.barred, 1), dict.fromkeys(case.given, 1), 1)


def any_of(elements: Elements, case: FaultCase, gains: Iterable[int], losses: Iterable[int] = ()) -> Cut:
    """A design that meets the case must have one of the gains, or lack one of the losses."""
    cut = weighted(elements, case, dict.fromkeys(gains, 1), 1)
    return _cut(dict(cut.gains), dict(cut.losses) | dict.fromkeys(losses, 1), cut.need)


def spares(elements: Elements) -> int:
    """How many of any set of switched branches a design must be able to lose."""
    problem = elements.problem
    return problem.options.order if problem.every_branch and problem.options.unserved_cost is None else 0


def with_spares(elements: Elements, gains: Iterable[int], losses: Iterable[int] = ()) -> Cut:
    """One of the gains must be left after any fault, so a design needs more of them than can fail at once."""
    need = spares(elements) + 1
    weights = {e: 1 if e in elements.clean else need for e in gains}
    fixed = sum(weight for e, weight in weights.items() if e not in elements.optional)
    optional = {e: weight for e, weight in weights.items() if e in elements.optional}
    return _cut(optional, dict.fromkeys(losses, need), need - fixed)


def boundary(elements: Elements, nodes: Collection[int], zone: Collection[int] = ()) -> list[int]:
    """The elements by which power could come into a set of nodes, other than from a fault's zone."""
    found = [
        b for n in nodes for b, other in elements.neighbours[n] if other not in nodes and other not in zone
    ]
    return found + [e for n in nodes for e in elements.sources_at.get(n, ())]


def _cut(gains: Mapping[int, float], losses: Mapping[int, float], need: float) -> Cut:
    def capped(weights: Mapping[int, float]) -> tuple[tuple[int, float], ...]:
        return tuple(sorted((e, min(weight, need)) for e, weight in weights.items()))

    return Cut(capped(gains), capped(losses), need) if 0 < need < math.inf else Cut((), (), 0)
