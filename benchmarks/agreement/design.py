"""Tiny design studies, and their optima by trying every design and every switching state."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, combinations
from random import Random
from typing import NamedTuple, TypeVar

import numpy as np

KV = 10.0
ItemT = TypeVar("ItemT")


class Node(NamedTuple):
    kw: int
    kvar: int
    generation_kw: int
    priority: int


class Branch(NamedTuple):
    name: str
    ends: tuple[int, int]
    #: In ohms for a line, and in % for a transformer.
    resistance: float
    reactance: float
    mva: float
    switched: tuple[bool, bool] = (True, True)
    cost: int | None = None
    replaces: str | None = None
    is_open: bool = False
    ratio: float | None = None

    @property
    def per_unit(self) -> complex:
        return complex(self.resistance, self.reactance) / (KV**2 if self.ratio is None else 100 * self.mva)


class Source(NamedTuple):
    name: str
    node: int
    mva: float
    cost: int | None = None
    replaces: str | None = None


class Fault(NamedTuple):
    out: tuple[str, ...]
    isolated: tuple[int, ...] = ()
    scale: float = 1.0


class Study(NamedTuple):
    nodes: tuple[Node, ...]
    branches: tuple[Branch, ...]
    sources: tuple[Source, ...]
    #: None for each line and transformer.
    faults: tuple[Fault, ...] | None
    order: int
    ac: bool
    radial: bool
    min_voltage: float
    emergency: float
    price: int | None
    budget: int | None
    max_zone_kw: int | None
    require: tuple[str, ...]
    forbid: tuple[str, ...]


def _draw_branches(random: Random, count: int) -> list[Branch]:
    def line(name: str, ends: Sequence[int], cost: int | None) -> Branch:
        switched = (
            (random.random() < 0.5, random.random() < 0.5) if random.random() < sparse else (True, True)
        )
        ohms = round(random.uniform(0.3, 2.0), 2)
        mva = round(random.uniform(1.0, 3.6), 2)
        return Branch(name, (ends[0], ends[1]), ohms, round(0.7 * ohms, 2), mva, switched, cost)

    def cost() -> int:
        return 1000 * random.randint(10, 99)

    sparse, greenfield = random.choice([0, 0, 0.4]), random.random() < 0.15
    branches = [
        line(f"L{n}", (random.randrange(n), n), cost() if greenfield else None) for n in range(1, count)
    ]
    if random.random() < 0.25:
        ratio = random.choice([1.0, 1.0, 0.97])
        first = Branch("T1", (0, 1), 0.6, 4.0, random.choice([1.0, 1.6, 2.5]), ratio=ratio)
        spare = first._replace(name="T2", mva=random.choice([1.0, 1.6]), cost=random.choice([None, cost()]))
        branches[0:1] = first, spare
    for k in range(3):
        ends = (0, count - 1 - k) if random.random() < 0.6 else random.sample(range(count), 2)
        if ends[0] != ends[1]:
            branches.append(line(f"C{k}", ends, cost()))
    if random.random() < 0.2:
        branches[-1] = branches[-1]._replace(cost=None, is_open=True, switched=(True, True))
    old = random.choice(branches)
    for k in range(random.choice([0, 0, 1, 2]) if old.cost is None else 0):
        better = old._replace(name=f"U{k}", cost=cost(), replaces=old.name, mva=old.mva * (2 + k))
        branches.append(better._replace(resistance=old.resistance / 2, switched=(True, True)))
    return branches


@cache
def _study(seed: int) -> Study:
    random = Random(seed)
    count, generating = random.choice([3, 4, 4]), random.random() < 0.25
    nodes = [Node(0, 0, 0, 1)]
    for _ in range(count - 1):
        kw = random.choice([0, *range(200, 1100, 100)])
        generation = random.choice([0, kw + 150, 1500]) * generating
        nodes.append(Node(kw, kw * random.choice([0, 3]) // 10, generation, random.choice([1, 1, 3])))
    branches = _draw_branches(random, count)
    sources = [Source("S", 0, random.choice([math.inf, math.inf, 2.05]))]
    if random.random() < 0.35:
        node = random.choice([0, count - 1, count - 1])
        replaces = "S" if node == 0 and random.random() < 0.5 else None
        sources.append(Source("S2", node, random.choice([1.55, 5]), 1000 * random.randint(40, 150), replaces))
    names = [branch.name for branch in branches]
    faults = (
        Fault(tuple(random.sample(names, random.choice([1, 1, 2]))), scale=random.choice([1.0, 0.6, 1.2])),
        Fault(("S",)) if len(sources) > 1 else Fault((), (random.randrange(1, count),)),
    )
    elements: list[Branch | Source] = [*branches, *sources]
    candidates = [element.name for element in elements if element.cost is not None]
    random.shuffle(candidates)
    price = random.choice([None, None, 20, 150])
    return Study(
        nodes=tuple(nodes),
        branches=tuple(branches),
        sources=tuple(sources),
        faults=faults if random.random() < 0.35 else None,
        order=2 if random.random() < 0.12 else 1,
        ac=random.random() < 0.5,
        radial=random.random() < 0.75,
        min_voltage=random.choice([0.9, 0.94, 0.96]),
        emergency=random.choice([1.0, 1.0, 1.3]),
        price=price,
        budget=1000 * random.randint(30, 200) if random.random() < 0.2 else None,
        max_zone_kw=random.choice([550, 1250]) if random.random() < 0.15 else None,
        require=tuple(candidates[:1]) if random.random() < 0.15 else (),
        forbid=tuple(candidates[1:2]) if random.random() < 0.15 else (),
    )


def _fields(**fields: object) -> str:
    return "{ " + "; ".join(f"{name}: {value}" for name, value in fields.items() if value is not None) + " }"


def _amount(value: float | None, unit: str) -> str | None:
    return None if value is None or value == math.inf else f"{value!r} {unit}"


def _listed(names: Iterable[str]) -> str | None:
    return f"[{text}]" if (text := ", ".join(names)) else None


def _branch_text(study: Study, branch: Branch) -> str:
    if branch.ratio is None:
        kind, resistance = "line", f"{branch.resistance} ohm"
        own: dict[str, object] = {"reactance": f"{branch.reactance} ohm"}
    else:
        kind, resistance = "transformer", f"{branch.resistance}%"
        own = {"impedance": f"{math.hypot(branch.resistance, branch.reactance)}%", "ratio": branch.ratio}
    fields = _fields(
        resistance=resistance,
        rating=_amount(branch.mva, "MVA"),
        emergency_rating=f"{study.emergency:.0%}",
        switch=_listed("manual" if switched else "none" for switched in branch.switched),
        open="yes" if branch.is_open else None,
        cost=_amount(branch.cost, "$"),
        replaces=branch.replaces,
        **own,
    )
    return f"{kind} {branch.name}: n{branch.ends[0]} -- n{branch.ends[1]} {fields}"


def instance(seed: int) -> str:
    study = _study(seed)
    lines = [f"defaults node {{ voltage: {KV} kV }}"]
    for n, (kw, kvar, generation, priority) in enumerate(study.nodes):
        fields = _fields(
            load=f"{kw} kW", reactive=f"{kvar} kvar", generation=f"{generation} kW", priority=priority
        )
        lines.append(f"node n{n} {fields}")
    for name, node, mva, cost, replaces in study.sources:
        fields = _fields(
            node=f"n{node}", capacity=_amount(mva, "MVA"), cost=_amount(cost, "$"), replaces=replaces
        )
        lines.append(f"source {name} {fields}")
    lines += [_branch_text(study, branch) for branch in study.branches]
    for k, (out, isolated, scale) in enumerate(study.faults or ()):
        fields = _fields(
            out=_listed(out), isolated=_listed(f"n{n}" for n in isolated), load_scale=f"{scale:.0%}"
        )
        lines.append(f"fault F{k} {fields}")
    options = _fields(
        order=study.order,
        physics="ac" if study.ac else "linear",
        operation="radial" if study.radial else "meshed",
        min_voltage=f"{study.min_voltage} pu",
        unserved_cost=_amount(study.price, "$/kW"),
        budget=_amount(study.budget, "$"),
        max_zone_load=_amount(study.max_zone_kw, "kW"),
        require=_listed(study.require),
        forbid=_listed(study.forbid),
    )
    return "\n".join([*lines, f"study plan: design {options}", ""])


def brute_force(seed: int) -> float | None:
    study = _study(seed)
    elements: list[Branch | Source] = [*study.branches, *study.sources]
    best = math.inf
    for built in _subsets([e for e in elements if e.cost is not None and e.name not in study.forbid]):
        spent, replaced = sum(e.cost or 0 for e in built), [e.replaces for e in built if e.replaces]
        names = {e.name for e in built}
        allowed = len(set(replaced)) == len(replaced) and names.issuperset(study.require)
        if allowed and spent < best and spent <= (study.budget or math.inf):
            names |= {e.name for e in elements if e.cost is None and e.name not in replaced}
            best = min(best, spent + _cost_of_faults(study, names))
    _holds.cache_clear()
    return None if best == math.inf else best


def _subsets(items: Sequence[ItemT], most: int | None = None) -> Iterator[tuple[ItemT, ...]]:
    return chain.from_iterable(combinations(items, size) for size in range((most or len(items)) + 1))


def _cost_of_faults(study: Study, names: set[str]) -> float:
    branches = [branch for branch in study.branches if branch.name in names]
    sources = [source for source in study.sources if source.name in names]
    total = 0.0
    for group in _subsets(study.faults or [Fault((branch.name,)) for branch in branches], study.order):
        out = {name for fault in group for name in fault.out}
        scale = max((fault.scale for fault in group), default=1.0)
        failed = [b for b in branches if b.name in out or b.replaces in out]
        zone = {n for fault in group for n in fault.isolated}
        zone |= {n for b in failed for n, switched in zip(b.ends, b.switched, strict=True) if not switched}
        zone = _reach(zone, [b for b in branches if not any(b.switched)])
        if scale * sum(study.nodes[n].kw for n in zone) > (study.max_zone_kw or math.inf):
            return math.inf
        healthy = [b for b in branches if b not in failed and zone.isdisjoint(b.ends)]
        supplies = [s for s in sources if not (s.name in out or s.replaces in out or s.node in zone)]
        price = study.price if group else None
        costs = [math.inf]
        for live in _states(study, healthy, supplies, scale, bool(group)):
            dark = {
                n: node.kw * node.priority for n, node in enumerate(study.nodes) if node.kw and n not in live
            }
            if price is not None or zone.issuperset(dark):
                costs.append((price or 0) * scale * sum(dark.values()))
        if (total := total + min(costs)) == math.inf:
            break
    return total


def _reach(start: Iterable[int], branches: Sequence[Branch]) -> set[int]:
    nodes = set(start)
    for _ in branches:
        nodes.update(*(branch.ends for branch in branches if not nodes.isdisjoint(branch.ends)))
    return nodes


def _states(
    study: Study, branches: list[Branch], sources: list[Source], scale: float, faulted: bool
) -> Iterator[set[int]]:
    """The served nodes of every state that holds. In a fault, a source may be off if its node is dark."""
    held = sorted({source.node for source in sources})
    for opened in _subsets([branch for branch in branches if any(branch.switched)]):
        closed = [branch for branch in branches if branch not in opened]
        for off in _subsets(held) if faulted else [()]:
            on = tuple(source for source in sources if source.node not in off)
            live = _reach((source.node for source in on), closed)
            carrying = tuple(branch for branch in closed if branch.ends[0] in live)
            if live.isdisjoint(off) and _holds(study, carrying, on, scale, faulted):
                yield live


@cache
def _holds(
    study: Study, closed: tuple[Branch, ...], on: tuple[Source, ...], scale: float, faulted: bool
) -> bool:
    held = sorted({source.node for source in on})
    fed = sorted(_reach(held, closed).difference(held))
    paths = {branch.name if branch.ratio is None else branch.ends for branch in closed}
    if study.radial and len(paths) != len(fed):
        return False
    demand = np.array([complex(n.kw * scale - n.generation_kw, n.kvar * scale) / 1000 for n in study.nodes])
    solved = (_ac_flow if study.ac else _linear_flow)(closed, held, fed, demand)
    if solved is None:
        return False
    voltages, powers = solved
    for branch, (sent, received) in zip(closed, powers, strict=True):
        demand[branch.ends[0]] += sent
        demand[branch.ends[1]] -= received
        if max(abs(sent), abs(received)) > branch.mva * (study.emergency if faulted else 1) * (1 + 1e-7):
            return False
    within = all(abs(demand[n]) <= sum(s.mva for s in on if s.node == n) * (1 + 1e-7) for n in held)
    return within and all(study.min_voltage - 1e-7 <= voltages[n] <= 1.1 for n in fed)


#: Each node's voltage, and what enters and leaves each branch.
Flow = tuple[list[float], list[tuple[complex, complex]]]


def _linear_flow(closed: Sequence[Branch], held: list[int], fed: list[int], demand: np.ndarray) -> Flow:
    """Half the squared voltage, with the angle as its imaginary part, drives the conjugate flow."""
    matrix = np.zeros((len(demand), len(demand)), complex)
    for branch in closed:
        row = np.array([1 / (branch.ratio or 1) ** 2, -1]) / branch.per_unit
        matrix[np.ix_(branch.ends, branch.ends)] += np.outer([1, -1], row)
    level = np.full(len(demand), 0.5 + 0j)
    known = matrix[np.ix_(fed, held)] @ level[held]
    level[fed] = np.linalg.solve(matrix[np.ix_(fed, fed)], -demand[fed].conj() - known)
    flows = [(level[b.ends[0]] / (b.ratio or 1) ** 2 - level[b.ends[1]]) / b.per_unit for b in closed]
    return list(np.sqrt(np.maximum(2 * level.real, 0))), [(flow.conjugate(),) * 2 for flow in flows]


def _ac_flow(closed: Sequence[Branch], held: list[int], fed: list[int], demand: np.ndarray) -> Flow | None:
    matrix = np.zeros((len(demand), len(demand)), complex)
    for branch in closed:
        turns = np.array([1 / (branch.ratio or 1), -1])
        matrix[np.ix_(branch.ends, branch.ends)] += np.outer(turns, turns) / branch.per_unit
    voltage = np.ones(len(demand), complex)
    inverse, known = np.linalg.inv(matrix[np.ix_(fed, fed)]), matrix[np.ix_(fed, held)] @ voltage[held]
    for _ in range(100):
        before = voltage[fed]
        voltage[fed] = inverse @ (-(demand[fed] / before).conj() - known)
        if np.all(abs(voltage[fed] - before) < 1e-11):
            ends = [(voltage[b.ends[0]] / (b.ratio or 1), voltage[b.ends[1]], b.per_unit) for b in closed]
            currents = [((first - second) / z).conjugate() for first, second, z in ends]
            return list(abs(voltage)), [(e[0] * i, e[1] * i) for e, i in zip(ends, currents, strict=True)]
    return None
