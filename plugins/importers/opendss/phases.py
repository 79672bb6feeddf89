"""The balanced equivalent of an OpenDSS element, from its primitive admittance matrix.

An element on n phases is taken to share its power equally among them. Its equivalent then has the same loss
and the same mean voltage drop: a lateral on one phase has three times its own impedance.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Terminal(NamedTuple):
    bus: str
    #: The bus's node that each conductor is on.
    nodes: list[int]

    @property
    def phases(self) -> frozenset[int]:
        return frozenset(node for node in self.nodes if 1 <= node <= 3)


def terminals(element: Any) -> list[Terminal]:
    """Those of the engine's active element."""
    nodes, count = [int(node) for node in element.NodeOrder()], element.NumConductors()
    buses = (name.split(".")[0].lower() for name in element.BusNames())
    return [Terminal(bus, nodes[n * count : (n + 1) * count]) for n, bus in enumerate(buses)]


class Phases:
    """The direction of each phase's voltage. The two halves of a centre-tapped service are opposite."""

    def __init__(self, voltages: Mapping[str, complex]) -> None:
        self._voltages = voltages

    def _directions(self, terminal: Terminal) -> NDArray[np.complex128]:
        first, second = (self._voltages.get(f"{terminal.bus}.{node}", 0j) for node in (1, 2))
        split = first and second and abs(cmath.phase(first / second)) > math.radians(165)
        step = math.pi if split else -2 * math.pi / 3
        return np.array([cmath.rect(1 <= node <= 3, step * (node - 1)) for node in terminal.nodes])

    def series(self, element: Any, ends: list[Terminal]) -> tuple[complex, complex]:
        """Ohms in series, and siemens to earth in all. Neutrals are taken to be earthed."""
        matrix, directions = _admittances(element), self._directions(ends[0])
        count, live = len(directions), np.flatnonzero(directions)
        through = -matrix[:count, count:]
        impedances = np.linalg.pinv(through[np.ix_(live, live)])
        ohms = 3 * np.vdot(directions[live], impedances @ directions[live]) / len(live) ** 2
        siemens = 2 * np.vdot(directions, (matrix[:count, :count] - through) @ directions) / 3
        # The subtraction leaves rounding errors in proportion to the series admittance.
        return _cleaned(complex(ohms), float(abs(ohms))), _cleaned(complex(siemens), abs(through).max() / 10)

    def shunt(self, element: Any, ends: list[Terminal]) -> complex:
        """Siemens to earth."""
        directions = np.concatenate([self._directions(end) for end in ends])
        siemens = np.vdot(directions, _admittances(element) @ directions) / 3
        return _cleaned(complex(siemens), abs(siemens))


def _admittances(element: Any) -> NDArray[np.complex128]:
    cells = np.asarray(element.YPrim(), float).view(complex)
    return cells.reshape(math.isqrt(len(cells)), -1)


def _cleaned(value: complex, scale: float) -> complex:
    real, imaginary = (float(part) if abs(part) > 1e-12 * scale else 0.0 for part in (value.real, value.imag))
    return complex(real, imaginary)
