"""The substation models: their targets, ten times their usual size, and `expansion` against `staged`."""

from __future__ import annotations

from benchmarks.generate.substations import area
from benchmarks.harness import Bench, Timed

#: Model, substations, years and time limit.
_SIZES = (
    ("capacity", 12, 1, 10),
    ("capacity", 500, 1, 10),
    ("reallocation", 12, 1, 10),
    ("reallocation", 500, 1, 10),
    ("feeders", 12, 5, 5),
    ("feeders", 120, 5, 10),
    ("transformers", 120, 1, 10),
)


def measure(bench: Bench) -> None:
    for model, substations, years, limit in _SIZES:
        spec = bench.write(f"{model}{substations}.grid", area(model, substations, years))
        horizon = f" over {years} years" if years > 1 else ""
        bench.record(f"`{model}`, {substations:,} substations{horizon}", bench.solve(spec, limit=limit))
    _transformers(bench)
    _expansion(bench)


def _transformers(bench: Bench) -> None:
    specs = [bench.write(f"area12_{seed}.grid", area("transformers", 12, seed=seed)) for seed in (0, 1)]
    specs[0] = bench.public("cases/transformers/area12.grid") or specs[0]
    timed = bench.solve(specs[0])
    proven = timed.study["status"] == "optimal"
    bench.record("`transformers`, 12 substations, proven in under 2 s", timed, proven and timed.seconds < 2)
    for spec in specs:
        bench.race("transformers", spec)


def _expansion(bench: Bench) -> None:
    if spec := bench.public("cases/expansion/years10.grid"):
        timed = bench.solve(spec, limit=55)
        gap = timed.study["gap"]
        target = "`expansion`, 12 substations over 10 years, within a proven 5% in 60 s"
        bench.record(target, timed, gap is not None and gap <= 0.05 and timed.seconds < 60)
        _against_staged(bench, "12 substations", timed)
    timed = bench.solve(bench.write("expansion60.grid", area("expansion", 60, 10)), limit=55)
    met = timed.study["verified"] and timed.seconds < 60 and timed.megabytes < 2000
    bench.record("`expansion`, 60 substations over 10 years, a checked plan in 60 s and 2 GB", timed, met)
    _against_staged(bench, "60 substations", timed)
    spec = bench.write("expansion120.grid", area("expansion", 120, 10))
    timed = bench.solve(spec, limit=120)
    bench.record("`expansion`, 120 substations over 10 years, in 120 s", timed)
    _against_staged(bench, "120 substations", timed)


def _against_staged(bench: Bench, size: str, timed: Timed) -> None:
    for row in timed.study["tables"].get("baselines", ()):
        figure = (
            f"{timed.study['objective']:,.0f} against {row['objective']:,.0f}, {row['saving_pct']:.1f}% less"
        )
        bench.record(f"`expansion`, {size}: cost of `auto` against `staged`", figure)
