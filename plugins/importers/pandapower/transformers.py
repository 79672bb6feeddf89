"""pandapower's transformers as branches, with their taps where the file has them."""

from __future__ import annotations

import cmath
import math

from firmgrid.plugins.importers.draft import Draft, DraftBranch, DraftNode, star
from firmgrid.plugins.importers.pandapower.net import Element

WINDINGS = ("hv", "mv", "lv")
_MOST_IN_PARALLEL = 100


def two_winding(draft: Draft, row: Element, ends: tuple[DraftNode, DraftNode]) -> list[DraftBranch]:
    """One branch for each unit in parallel, since they fail one at a time."""
    size, count = row.number("sn_mva", positive=True), row.number("parallel", 1.0, positive=True)
    if not count.is_integer() or count > _MOST_IN_PARALLEL:
        raise row.mistake(f"parallel must be a whole number up to {_MOST_IN_PARALLEL}")
    high, low = (row.number(f"vn_{side}_kv", positive=True) * _tap(draft, row, side) for side in ("hv", "lv"))
    _note_shifts(draft, row, "shift_degree")
    units = []
    for number in range(1, int(count) + 1):
        name = row.name if count == 1 else f"{row.name} unit {number}"
        units.append(_unit(name, ends, (high, low), _series(row, "") / size, _magnetising(row, size)))
        units[-1].rating, units[-1].base = size * row.number("df", 1.0, positive=True), size
    return units


def three_winding(draft: Draft, row: Element, nodes: list[DraftNode]) -> list[DraftBranch]:
    """A branch for each winding, which meet at a new node."""
    sizes = [row.number(f"sn_{side}_mva", positive=True) for side in WINDINGS]
    rated = [row.number(f"vn_{side}_kv", positive=True) for side in WINDINGS]
    pairs = (_series(row, f"_{side}") / min(sizes[n], sizes[(n + 1) % 3]) for n, side in enumerate(WINDINGS))
    centre = draft.node(f"{row.name} star", nodes[0].kv)
    centre.at = nodes[0].at
    draft.note("Three-winding transformers become three that meet at a star point", row.name)
    _note_shifts(draft, row, "shift_mv_degree", "shift_lv_degree")
    iron, iron_side = _magnetising(row, sizes[0]), row.text("loss_side") or "hv"
    if iron_side not in WINDINGS:
        centre.shunt = iron * (centre.kv / rated[0]) ** 2
    legs = []
    for side, node, size, kv, impedance in zip(WINDINGS, nodes, sizes, rated, star(*pairs), strict=True):
        tap = _tap(draft, row, side)
        inner, outer = (rated[0] / tap, kv) if row.flag("tap_at_star_point", False) else (rated[0], kv * tap)
        ends, voltages = (
            ((node, centre), (outer, inner)) if side == "hv" else ((centre, node), (inner, outer))
        )
        shunt = _magnetising(row, size) if side == iron_side else 0j
        legs.append(_unit(f"{row.name} {side}", ends, voltages, impedance, shunt))
        legs[-1].rating = size
    return legs


def _unit(
    name: str, ends: tuple[DraftNode, DraftNode], kv: tuple[float, float], impedance: complex, shunt: complex
) -> DraftBranch:
    """`kv` are the windings' voltages at their taps, to which the impedance and the shunt refer."""
    first, second = kv[0] / ends[0].kv, kv[1] / ends[1].kv
    return DraftBranch(name, ends, impedance * second**2, shunt / second**2, ratio=first / second)


def _series(row: Element, side: str) -> complex:
    whole, resistance = row.number(f"vk{side}_percent"), row.number(f"vkr{side}_percent")
    if abs(resistance) > abs(whole):
        raise row.mistake(f"vkr{side}_percent is above vk{side}_percent, of which it is a part")
    return complex(resistance, math.copysign(math.sqrt(whole**2 - resistance**2), whole)) / 100


def _magnetising(row: Element, size: float) -> complex:
    loss, whole = row.number("pfe_kw", 0.0) / 1000, row.number("i0_percent", 0.0) / 100 * size
    return complex(loss, -math.sqrt(max(whole**2 - loss**2, 0.0)))


def _tap(draft: Draft, row: Element, side: str) -> float:
    """By how much the tap changers on one side multiply its voltage."""
    factor = 1.0
    for tap in ("tap", "tap2"):
        if row.text(f"{tap}_side") != side or not row.has(f"{tap}_pos") or not row.has(f"{tap}_neutral"):
            continue
        steps = row.number(f"{tap}_pos") - row.number(f"{tap}_neutral")
        change = steps * row.number(f"{tap}_step_percent", 0.0) / 100
        kind = row.text(f"{tap}_changer_type")
        if f"{tap}_changer_type" not in row.cells:
            kind = "Ideal" if row.flag(f"{tap}_phase_shifter", False) else "Ratio"
        if row.flag("tap_dependency_table", False) or row.flag("tap_dependent_impedance", False):
            draft.note("Tables of figures by tap are dropped, for the plain steps and impedance", row.name)
            kind = "Ideal" if kind == "Ideal" else "Ratio"
        if steps and (kind == "Ideal" or row.number(f"{tap}_step_degree", 0.0)):
            draft.note("Phase shifts are dropped, which matters only in loops", row.name)
        if kind in ("Ratio", "Symmetrical"):
            factor *= abs(1 + cmath.rect(change, math.radians(row.number(f"{tap}_step_degree", 0.0))))
        elif change and not kind:
            draft.note("Taps with no tap_changer_type have no effect, as in pandapower", row.name)
    return factor


def _note_shifts(draft: Draft, row: Element, *columns: str) -> None:
    if any(row.number(column, 0.0) for column in columns):
        draft.note("Phase shifts are dropped, which matters only in loops", row.name)
