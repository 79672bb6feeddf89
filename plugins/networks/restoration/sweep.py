"""The power flow of one switching state, by backward and forward sweeps over a spanning forest.

Each branch that closes a loop carries a current that is corrected in turn, as Hardy Cross did for pipes.
Taps are taken out by referring each node to its source. Linear physics is the same sweep with v²/2 for the
voltage and conj(S) for the current.

These functions run as they stand on lists, and under Numba on arrays. So a small study compiles nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

LINE, COUPLER, TRANSFORMER = 0, 1, 2
#: The kinds of limit. The first is at a branch, and the others at a node.
RATING, LOW_VOLTAGE, HIGH_VOLTAGE, CAPACITY = 0, 1, 2, 3
#: The excess of a state that is not radial, and the least of one whose flow has no solution.
LOOPED, DIVERGED = 1e30, 1e3
#: Below the checker's tolerance, by more than the sweeps' own error.
TOLERANCE = 2e-7
#: A hundredth of a per unit counts as much as a tenth of a rating.
_VOLTAGE_WEIGHT = 10.0


class Wiring(NamedTuple):
    """What never changes. Each node's arcs run from `start[n]` to `start[n + 1]`."""

    start: Any
    arc_end: Any  # Twice the branch, plus its side at this node.
    node_at: Any  # By end.
    kind: Any
    circuit: Any
    impedance: Any
    ratio: Any
    charging: Any  # By end, while the branch is closed.
    by_current: Any
    shunt: Any
    setpoint: Any
    weight: Any


class Setting(NamedTuple):
    """The state to be solved."""

    closed: Any
    stub: Any  # By end, the admittance while the branch is open.
    rating: Any
    active: Any  # By circuit.
    demand: Any
    capacity: Any
    elsewhere: Any  # What a source supplies to the circuits that are not active.


class Forest(NamedTuple):
    """The solution, by node. `order` lists the live nodes from the sources outward."""

    order: Any
    place: Any  # In `order`, or -1.
    parent: Any
    via: Any
    busbar: Any
    tap: Any  # The true voltage over the referred one.
    series: Any  # The referred impedance toward the parent.
    admittance: Any
    voltage: Any
    current: Any
    chords: Any
    chord_current: Any
    level: Any  # The true voltage, in per unit.
    loading: Any  # By branch.


def weigh(
    w: Wiring, s: Setting, f: Forest, members: Any, before: int, rules: tuple[bool, bool, float, float]
) -> tuple[int, float, float, float, int, int]:
    """Solve the state of the nodes `members`. `before` is the number of live nodes of the last call.

    Gives the number of live nodes, the weight that is dark, the sum of all excesses over limits, and of the
    tightest limit its excess (negative if it holds), its kind and its place.
    """
    ac, radial, low, high = rules
    for i in range(before):
        f.place[f.order[i]] = -1
    count, loops = trace(w, s, f, members)
    dark = 0.0
    for n in members:
        if f.place[n] < 0:
            dark += w.weight[n]
    if radial:
        for c in range(loops):
            if not _within_bank(w, f, f.chords[c]):
                return count, dark, LOOPED, LOOPED, RATING, f.chords[c]
    penalty = 0.0
    for limit in (500 if loops else 50, 1):  # Where there is no solution, one sweep shows what is worst.
        if _flow(w, s, f, count, loops, ac, limit):
            break
        penalty = DIVERGED
    excess, stress, kind, where = _judge(w, s, f, count, loops, ac, low, high)
    return count, dark, excess + penalty, stress, kind, where


def trace(w: Wiring, s: Setting, f: Forest, members: Any) -> tuple[int, int]:
    """Grow the forest, each busbar whole before anything beyond it. Gives the numbers of nodes and loops."""
    start, arc_end, node_at, order, place, via = w.start, w.arc_end, w.node_at, f.order, f.place, f.via
    count = loops = 0
    for n in members:
        if s.capacity[n] > 0:
            order[count], place[n], via[n], f.parent[n], f.busbar[n], f.tap[n] = n, count, -1, -1, n, 1.0
            count += 1
    roots = count
    count = _flood_busbars(w, s, f, 0, count)
    i = 0
    while i < count:
        n, admittance = order[i], 0j
        for arc in range(start[n], start[n + 1]):
            end = arc_end[arc]
            b, other = end >> 1, node_at[end ^ 1]
            if i < roots and not s.active[w.circuit[b]]:
                continue
            admittance += w.charging[end] if s.closed[b] else s.stub[end]
            if not s.closed[b] or b == via[n]:
                continue
            if place[other] < 0:
                _attach(w, f, end, count)
                count = _flood_busbars(w, s, f, count, count + 1)
            elif b != via[other] and end & 1 == 0:
                f.chords[loops] = b
                loops += 1
        f.admittance[n] = (admittance + w.shunt[n]) * f.tap[n] ** 2
        i += 1
    return count, loops


def _flood_busbars(w: Wiring, s: Setting, f: Forest, first: int, count: int) -> int:
    while first < count:
        n = f.order[first]
        for arc in range(w.start[n], w.start[n + 1]):
            end = w.arc_end[arc]
            b = end >> 1
            if w.kind[b] != COUPLER:  # Couplers come first among a node's arcs.
                break
            if s.closed[b] and s.active[w.circuit[b]] and f.place[w.node_at[end ^ 1]] < 0:
                _attach(w, f, end, count)
                count += 1
        first += 1
    return count


def _attach(w: Wiring, f: Forest, end: int, count: int) -> None:
    b, parent, n = end >> 1, w.node_at[end], w.node_at[end ^ 1]
    f.order[count], f.place[n], f.parent[n], f.via[n] = n, count, parent, b
    f.busbar[n] = f.busbar[parent] if w.kind[b] == COUPLER else n
    f.tap[n] = f.tap[parent] * w.ratio[b] if end & 1 else f.tap[parent] / w.ratio[b]
    f.series[n] = w.impedance[b] / f.tap[w.node_at[2 * b + 1]] ** 2


def _within_bank(w: Wiring, f: Forest, b: int) -> bool:
    """Whether the loop that a branch closes is a ring busbar, or transformers in parallel."""
    first, second = f.busbar[w.node_at[2 * b]], f.busbar[w.node_at[2 * b + 1]]
    if w.kind[b] == COUPLER:
        return bool(first == second)
    if f.place[first] > f.place[second]:
        first, second = second, first
    feed = f.via[second]
    both = feed >= 0 and w.kind[b] == TRANSFORMER and w.kind[feed] == TRANSFORMER
    return bool(both and f.busbar[f.parent[second]] == first)


def _flow(w: Wiring, s: Setting, f: Forest, count: int, loops: int, ac: bool, limit: int) -> bool:
    """Sweep until nothing moves, and say whether that happened."""
    order, parent, voltage, current, demand = f.order, f.parent, f.voltage, f.current, s.demand
    scale = 1e-30
    for i in range(count):
        n = order[i]
        voltage[n] = voltage[parent[n]] if parent[n] >= 0 else w.setpoint[n] if ac else w.setpoint[n] ** 2 / 2
        scale += abs(demand[n].real) + abs(demand[n].imag)
    for c in range(loops):
        f.chord_current[c] = 0j
    for _ in range(limit):
        for i in range(count):
            n = order[i]
            if ac:
                current[n] = (demand[n] / voltage[n]).conjugate() + f.admittance[n] * voltage[n]
            else:
                current[n] = demand[n].conjugate() + w.shunt[n]
        for c in range(loops):
            b = f.chords[c]
            current[w.node_at[2 * b]] += f.chord_current[c] * (_mismatch(w, f, b) if ac else 1.0)
            current[w.node_at[2 * b + 1]] -= f.chord_current[c]
        for i in range(count - 1, -1, -1):
            n = order[i]
            if parent[n] >= 0:
                current[parent[n]] += current[n]
        moved = 0.0
        for c in range(loops):
            moved = max(moved, 10 * _balance_loop(w, f, c, ac) / (scale + abs(f.chord_current[c])))
        for i in range(count):
            n = order[i]
            if parent[n] >= 0:
                new = voltage[parent[n]] - f.series[n] * current[n]
                step, voltage[n] = new - voltage[n], new
                moved = max(moved, abs(step.real) + abs(step.imag))
                if ac and limit > 1 and abs(new.real) + abs(new.imag) < 0.1:
                    return False
        if moved < 1e-8 or not (ac or loops):
            return True
    return False


def _mismatch(w: Wiring, f: Forest, b: int) -> float:
    """The ratio that is left in a loop whose taps differ."""
    return float(f.tap[w.node_at[2 * b]] / w.ratio[b] / f.tap[w.node_at[2 * b + 1]])


def _balance_loop(w: Wiring, f: Forest, c: int, ac: bool) -> float:
    """Correct one loop's current so that its voltages add up, and give the size of the correction."""
    b = f.chords[c]
    first, second, ratio = w.node_at[2 * b], w.node_at[2 * b + 1], _mismatch(w, f, b)
    share, ratio = (ratio, ratio) if ac else (1.0, ratio**2)
    around = w.impedance[b] / f.tap[second] ** 2
    gap, one, other = -around * f.chord_current[c], first, second
    while one != other and (f.parent[one] >= 0 or f.parent[other] >= 0):
        if f.place[one] > f.place[other]:
            gap, around = gap - ratio * f.series[one] * f.current[one], around + f.series[one]
            one = f.parent[one]
        else:
            gap, around = gap + f.series[other] * f.current[other], around + f.series[other]
            other = f.parent[other]
    if abs(around) == 0:
        return 0.0
    change = (gap + (ratio * f.voltage[one] - f.voltage[other])) / around
    f.chord_current[c] += change
    for n, added in ((first, change * share), (second, -change)):
        while n >= 0:
            f.current[n] += added
            n = f.parent[n]
    return float(abs(change))


def _judge(
    w: Wiring, s: Setting, f: Forest, count: int, loops: int, ac: bool, low: float, high: float
) -> tuple[float, float, int, int]:
    excess, stress, kind, where = 0.0, -1e30, RATING, -1
    for i in range(count + loops):
        if i < count:
            n = f.order[i]
            b, voltage = f.via[n], f.voltage[n]
            f.level[n] = level = f.tap[n] * (abs(voltage) if ac else max(2 * voltage.real, 0.0) ** 0.5)
            over = max(low - level, level - high) * _VOLTAGE_WEIGHT
            if over > TOLERANCE:
                excess += over
            if over > stress:
                stress, kind, where = over, LOW_VOLTAGE if low - level > level - high else HIGH_VOLTAGE, n
            current = f.current[n] if b < 0 or w.node_at[2 * b] != n else -f.current[n]
        else:
            n, b, current = -1, f.chords[i - count], f.chord_current[i - count]
        if b < 0:
            supplied = current.conjugate() * (f.voltage[n] if ac else 1.0) + s.elsewhere[n]
            over = abs(supplied) / s.capacity[n] - 1
        else:
            f.loading[b] = (_carried(w, f, b, current) if ac else abs(current)) / s.rating[b]
            over = f.loading[b] - 1
        if over > TOLERANCE:
            excess += over
        if over > stress:
            stress, kind, where = over, CAPACITY if b < 0 else RATING, n if b < 0 else b
    return excess, stress, kind, where


def _carried(w: Wiring, f: Forest, b: int, referred: complex) -> float:
    """The power or current at a branch's more loaded end."""
    first, second = w.node_at[2 * b], w.node_at[2 * b + 1]
    series, half = referred / f.tap[second], w.charging[2 * b + 1]
    sending, receiving = f.voltage[first] * f.tap[first] / w.ratio[b], f.voltage[second] * f.tap[second]
    entering, leaving = abs(series + half * sending), abs(series - half * receiving)
    if w.by_current[b]:
        return float(max(entering, leaving))
    return float(max(entering * abs(sending), leaving * abs(receiving)))


@cache
def compiled() -> Callable[..., Any]:
    """`weigh` under Numba."""
    from numba import njit
    from numba.extending import register_jitable

    helpers = trace, _flood_busbars, _attach, _within_bank, _flow, _mismatch, _balance_loop, _judge, _carried
    for helper in helpers:
        register_jitable(_nrt=False, error_model="numpy")(
            helper
        )  # They allocate nothing, so count no references.
    kernel: Callable[..., Any] = njit(cache=True, error_model="numpy")(weigh)
    return kernel
