"""Network design: proofs at the survey's size, gaps at ten and a hundred times it, and the four methods."""

from __future__ import annotations

from pathlib import Path

from benchmarks.generate.design import town
from benchmarks.harness import Bench, Timed

_METHODS = "auto", "exact", "exchange", "independent"


def measure(bench: Bench) -> None:
    if spec := bench.public("cases/design/town59.grid"):
        timed = bench.solve(spec)
        target = "`design`, 59 nodes with all 56 faults, proven in 5 s"
        bench.record(target, timed, _proven(timed) and timed.seconds <= 5)
        _compare(bench, spec)
        bench.race("design", spec)
    if spec := bench.public("cases/design/town59_six_faults.grid"):
        _compare(bench, spec)
        bench.race("design", spec)
    if spec := bench.public("cases/design/lin25.grid"):
        timed = bench.solve(spec, limit=30)
        bench.record("`design`, Lin's 25 nodes, proven", f"{_cost(timed)}; {timed}", _proven(timed))
    timed = bench.solve(bench.write("town500.grid", town(500, 300)), "--gap", "2%", limit=120)
    met = _proven(timed) and timed.seconds <= 120 and timed.megabytes < 2000
    target = "`design`, 500 nodes, 300 candidates and every single fault, within 2% in 120 s and 2 GB"
    bench.record(target, _with_gap(timed), met)
    timed = bench.solve(bench.write("town500_ac.grid", town(500, 300, physics="ac")), "--gap", "2%", limit=25)
    bench.record("`design`, the same under AC, in at most 25 s", _with_gap(timed))
    timed = bench.solve(bench.write("town5000.grid", town(5000, 3000)), "--gap", "2%", limit=70)
    bench.record("`design`, 5,000 nodes and 3,000 candidates, in at most 70 s", _with_gap(timed))


def _compare(bench: Bench, spec: Path) -> None:
    for method in _METHODS:
        timed = bench.solve(spec, "--method", method, limit=15)
        bench.record(f"`design` by `{method}`, {spec.stem}", f"{_cost(timed)}; {timed}")


def _proven(timed: Timed) -> bool:
    return bool(timed.study["status"] == "optimal")


def _cost(timed: Timed) -> str:
    return "no plan" if timed.study["objective"] is None else f"${timed.study['objective']:,.0f}"


def _with_gap(timed: Timed) -> str:
    gap = "no bound" if timed.study["gap"] is None else f"gap {timed.study['gap']:.2%}"
    return f"{_cost(timed)}, {gap}, {timed.seconds:.1f} s, {timed.megabytes:.0f} MB"
