"""How a column's name and its cells read to a person."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache
from typing import Any

from firmgrid.compiler.contract import Column
from firmgrid.compiler.explanation import figure, money

#: Units by the last word of a column's name.
UNITS = {
    unit.lower(): unit
    for unit in ("MVA", "kVA", "MW", "kW", "MVAr", "kVAr", "MWh", "kWh", "kV", "km", "h", "pu")
} | {"pct": "%", "deg": "°", "km2": "km²", "kmh": "km/h", "ohm": "Ω"}
_ACRONYMS = frozenset({"asai", "caidi", "ens", "maifi", "saidi", "saifi"})


@cache
def words(name: str) -> str:
    """`Max loading` for `max_loading`. What follows a dot is the user's own name, and stays as it is."""
    own, _, users = name.partition(".")
    text = " ".join(word.upper() if word in _ACRONYMS else word for word in own.split("_"))
    return f"{text[:1].upper()}{text[1:]} {users}".strip()


def heading(column: Column, currency: str) -> str:
    """`Firm (MVA)` for `firm_mva`, and `Cost ($)` for money."""
    stem, _, last = column.name.rpartition("_")
    if column.type == "money":
        return f"{words(column.name)} ({currency})"
    if stem and last in UNITS and "." not in stem and column.type != "text":
        return f"{words(stem)} ({UNITS[last]})"
    return words(column.name)


def cell_text(value: Any, column: Column) -> str:
    """Numbers are rounded for reading. The files keep every digit."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(cell_text(item, column) for item in value)
    if not isinstance(value, int | float):
        return str(value)
    if abs(value) < 1e-9:
        return "0"
    if column.type == "integer" or isinstance(value, int):
        # A year takes no comma.
        return f"{value:,.0f}" if abs(value) >= 10_000 or column.type == "money" else f"{value:.0f}"
    if column.type == "money" and abs(value) >= 100:
        return f"{value:,.0f}"
    if column.name.endswith("_pu"):
        return f"{value:.4f}"
    if 0.999 < value < 1 - 1e-9:  # An availability is told by its nines.
        return f"{value:.7g}"
    return figure(value)


def amount_text(value: float, unit: str, currency: str) -> str:
    """`3.2 MVA` or `$1,327,255`."""
    if unit in ("$", currency):
        return money(value, currency)
    return f"{figure(value)} {unit.replace('$', currency)}".strip()


def distinct(name: str, taken: Collection[str]) -> str:
    """A name for a column of ours that none of a model's has."""
    while name in taken:
        name += "_"
    return name
