"""Tiny networks with every feature of `contingency`, and their optimum by enumeration.

The physics here is a dense nodal solution, which has nothing in common with the product's.
"""

from __future__ import annotations

import math
from itertools import combinations, product
from random import Random
from typing import Any

import numpy as np
from attrs import Factory, define

KV = 10.0


@define
class Link:
    name: str
    ends: tuple[int, int]
    #: In ohms at 10 kV, for a transformer too.
    impedance: complex
    rating: float = math.inf
    in_amperes: bool = False
    emergency: float = 1.0
    microsiemens: float = 0.0
    ratio: float | None = None
    switch: tuple[bool, bool] = (True, True)
    open: bool = False

    def text(self) -> str:
        switches = ", ".join("manual" if there else "none" for there in self.switch)
        fields = f"switch: [{switches}]; open: {'yes' if self.open else 'no'}"
        fields += f"; emergency_rating: {100 * self.emergency}%"
        if self.ratio:
            percent = self.impedance * self.rating / KV**2 * 100
            fields += f"; impedance: {abs(percent)!r}%; resistance: {percent.real!r}%; ratio: {self.ratio}"
        else:
            fields += f"; resistance: {self.impedance.real} ohm; reactance: {self.impedance.imag} ohm"
            fields += f"; susceptance: {self.microsiemens} uS"
        if self.rating < math.inf:
            amperes = 1000 * self.rating / KV / math.sqrt(3)
            fields += f"; rating: {amperes!r} A" if self.in_amperes else f"; rating: {self.rating} MVA"
        kind = "transformer" if self.ratio else "line"
        return f"{kind} {self.name}: n{self.ends[0]} -- n{self.ends[1]} {{ {fields} }}"


@define
class Tiny:
    """Loads are in MVA. A source is its setpoint and capacity, by node."""

    ac: bool
    radial: bool
    low: float
    order: int
    loads: list[complex] = Factory(list)
    generation: list[float] = Factory(list)
    priority: list[int] = Factory(list)
    sources: dict[int, tuple[float, float]] = Factory(dict)
    links: list[Link] = Factory(list)
    #: What is out, the nodes that are isolated, and the scale of the load.
    faults: list[tuple[list[str], list[int], float]] = Factory(list)

    def text(self) -> str:
        lines = [f"defaults node {{ voltage: {KV} kV }}", *(link.text() for link in self.links)]
        for n, load in enumerate(self.loads):
            fields = f"load: {load.real} MW; reactive: {load.imag} Mvar; generation: {self.generation[n]} MW"
            lines.append(f"node n{n} {{ {fields}; priority: {self.priority[n]} }}")
        for n, (setpoint, capacity) in self.sources.items():
            limit = f"; capacity: {capacity} MVA" if capacity < math.inf else ""
            lines.append(f"source S{n} {{ node: n{n}; setpoint: {setpoint} pu{limit} }}")
        for number, (out, isolated, scale) in enumerate(self.faults):
            fields = f"out: [{', '.join(out)}]; isolated: [{', '.join(f'n{n}' for n in isolated)}]"
            lines.append(f"fault F{number} {{ {fields}; load_scale: {100 * scale}% }}")
        options = (
            f"physics: {'ac' if self.ac else 'linear'}; operation: {'radial' if self.radial else 'meshed'}"
        )
        options += f"; min_voltage: {self.low} pu; max_voltage: 1.05 pu; order: {self.order}"
        return "\n".join([*lines, f"study plan: contingency {{ {options} }}\n"])


def tiny(seed: int) -> Tiny:
    random = Random(seed)
    pick = random.choice
    net = Tiny(random.random() < 0.4, random.random() < 0.75, pick([0.9, 0.95, 0.97]), pick([1, 1, 1, 2]))
    count, active, bank = random.randint(4, 6), random.random() < 0.4, random.random() < 0.3
    for n in range(count):
        load = 0.0 if random.random() < (0.15 if n else 0.8) else random.randint(2, 12) / 10
        net.loads.append(complex(load, round(load * pick([0, 0.3, 0.6]), 3)))
        net.generation.append(pick([0, 0, 0.5, 1.5]) if active else 0)
        net.priority.append(pick([1, 1, 3]))
    for n in [0, count - 1][: pick([1, 2])]:
        net.sources[n] = pick([1.0, 1.0, 1.02]), pick([math.inf, math.inf, 2.13, 3.07])

    def add_line(first: int, second: int, is_open: bool) -> Link:
        ends = pick([(first, second), (second, first)])
        link = Link(
            f"L{len(net.links)}", ends, complex(pick([0.4, 0.9, 1.7]), pick([0.3, 1.1])), open=is_open
        )
        link.rating, link.in_amperes = pick([math.inf, 1.23, 2.11, 3.17]), random.random() < 0.3
        link.emergency = pick([1.0, 1.0, 1.25])
        link.switch = pick([(True, True)] * 4 + [(True, False), (False, True), (is_open, False)])
        link.microsiemens = pick([0, 900]) if active and link.switch != (True, True) else 0
        net.links.append(link)
        return link

    if bank:
        coupled = random.random() < 0.5
        for name, low_side in (("Ta", 1), ("Tb", 2 if coupled else 1)):
            impedance, ratio = complex(0.2, pick([2.0, 3.0])), pick([1.0, 0.98, 0.98])
            net.links.append(Link(name, (0, low_side), impedance, pick([1.63, 2.57]), ratio=ratio))
        if coupled:
            net.links.append(Link("C", (1, 2), 0j, open=random.random() < 0.5))
    for n in range(1, count):
        if n not in net.sources and not any(n in link.ends for link in net.links):
            add_line(pick([*range(n), *net.sources]), n, False)
    for _ in range(random.randint(1, 3)):
        first, second = random.sample(range(count), 2)
        add_line(first, second, net.radial or random.random() < 0.6)
    names = [link.name for link in net.links] + [f"S{n}" for n in net.sources]
    for _ in range(2):
        isolated = [random.randrange(count)] if random.random() < 0.15 else []
        net.faults.append((random.sample(names, pick([1, 1, 1, 2])), isolated, pick([1.0, 1.0, 0.7, 1.2])))
    return net


def instance(seed: int) -> str:
    return tiny(seed).text()


def brute_force(seed: int) -> float | None:
    return math.fsum(dark for dark, _ in optima(tiny(seed)))


def optima(net: Tiny) -> list[tuple[float, int]]:
    """By fault case, the least weighted kW dark, and then the fewest operations beyond its isolation."""
    cases = list(net.faults)
    for one, other in combinations(net.faults, 2) if net.order == 2 else ():
        cases.append((one[0] + other[0], one[1] + other[1], max(one[2], other[2])))
    return [_optimum(net, *case) for case in cases]


def _optimum(net: Tiny, out: list[str], isolated: list[int], scale: float) -> tuple[float, int]:
    zone, gone = set(isolated), {link.name for link in net.links if link.name in out}
    for _ in range(2 * len(net.loads)):
        for link, side in product(net.links, (0, 1)):
            if not link.switch[side] and (link.name in gone or link.ends[side] in zone):
                gone.add(link.name)
                zone.add(link.ends[side])
    usable = [link for link in net.links if link.name not in gone and zone.isdisjoint(link.ends)]
    healthy = [n for n in net.sources if f"S{n}" not in out and n not in zone]
    best = math.inf, 0
    for states in product(*([True, False] if any(link.switch) else [True] for link in usable)):
        closed = [link for link, state in zip(usable, states, strict=True) if state]
        flips = sum(state == link.open for link, state in zip(usable, states, strict=True))
        for on in (c for size in range(len(healthy) + 1) for c in combinations(healthy, size)):
            live = _reach(set(on), closed)
            dark = sum(load.real * net.priority[n] for n, load in enumerate(net.loads) if n not in live)
            rank = round(1000 * scale * dark, 6), flips + len(healthy) - len(on)
            if rank < best and live.intersection(healthy) == set(on):
                carrying = [link for link in closed if link.ends[0] in live]
                hanging = [link for link in net.links if link not in closed and link.name not in gone]
                if (not net.radial or _is_radial(live, on, carrying)) and _holds(
                    net, live, on, carrying, hanging, scale
                ):
                    best = rank
    return best


def _reach(nodes: set[int], links: list[Link]) -> set[int]:
    for _ in links:
        nodes = nodes.union(*(link.ends for link in links if not nodes.isdisjoint(link.ends)))
    return nodes


def _is_radial(live: set[int], on: tuple[int, ...], links: list[Link]) -> bool:
    busbar = {n: min(_reach({n}, [link for link in links if not link.impedance])) for n in live}
    banks = {frozenset(busbar[n] for n in link.ends) for link in links if link.ratio}
    lines = [link for link in links if link.impedance and not link.ratio]
    return len(lines) + len(banks) + len(on) == len(set(busbar.values()))


def _holds(
    net: Tiny, live: set[int], on: tuple[int, ...], links: list[Link], hanging: list[Link], scale: float
) -> bool:
    count, free, held = len(net.loads), sorted(live.difference(on)), list(on)
    matrix, ports = np.zeros((count, count), complex), []
    for link in links:
        y, half, t = KV**2 / (link.impedance or 1e-5j), 0.5e-6j * link.microsiemens * KV**2, link.ratio or 1.0
        port = (
            [[(y + half) / t**2, -y / t], [-y / t, y + half]] if net.ac else [[y / t**2, -y], [-y / t**2, y]]
        )
        ports.append(np.array(port))
        matrix[np.ix_(link.ends, link.ends)] += port
    for link in hanging if net.ac else ():
        half = 0.5e-6j * link.microsiemens * KV**2
        n = link.ends[link.switch[0]]
        matrix[n, n] += half + half / (1 + half * link.impedance / KV**2)
    demand = np.array(net.loads) * scale - net.generation
    u: Any = np.ones(count, complex)
    u[held] = [net.sources[n][0] if net.ac else net.sources[n][0] ** 2 / 2 for n in on]
    inverse = np.linalg.inv(matrix[np.ix_(free, free)])
    for _ in range(30 if net.ac else 1):
        drawn = (demand / u if net.ac else demand).conj()
        u[free] = inverse @ (-drawn[free] - matrix[np.ix_(free, held)] @ u[held])
    voltage = abs(u) if net.ac else np.sqrt(2 * u.real.clip(0))
    size = voltage if net.ac else np.ones(count)
    supplied = (matrix @ u).conj() * (u if net.ac else 1) + demand
    shares = [abs(supplied[n]) / net.sources[n][1] for n in on]
    for link, admittance in zip(links, ports, strict=True):
        carried = abs(admittance @ u[list(link.ends)]) * (1 if link.in_amperes else size[list(link.ends)])
        shares.append(carried.max() / link.rating / link.emergency)
    return max(shares, default=0) <= 1 + 1e-7 and all(
        net.low - 2e-8 <= voltage[n] <= 1.05 + 2e-8 for n in live
    )
