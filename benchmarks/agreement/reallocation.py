"""Tiny `reallocation` studies, and their optima by enumeration."""

from __future__ import annotations

from benchmarks.agreement.tiny_area import text_of, tiny
from benchmarks.agreement.tiny_optimum import least_cost


def instance(seed: int) -> str:
    return text_of(tiny("reallocation", seed))


def brute_force(seed: int) -> float | None:
    return least_cost(tiny("reallocation", seed))
