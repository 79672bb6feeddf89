"""Least-loss open points on published and generated networks, and the time that an import takes."""

from __future__ import annotations

import json

from benchmarks.generate.networks import region
from benchmarks.harness import FIRMGRID, Bench


def measure(bench: Bench) -> None:
    for size in (16, 33, 69, 84, 136, 415):
        if spec := bench.public(f"cases/reconfiguration/bus{size}.grid"):
            known = json.loads(spec.with_suffix(".json").read_text(encoding="utf-8"))
            timed = bench.solve(spec, limit=20)
            loss = timed.study["objective"]
            figure = f"{loss:.3f} kW against {known['best_known']} kW published; {timed}"
            bench.record(f"`reconfiguration`, {size} nodes", figure, loss <= known["at_most"])
    for feeders in (8, 80):
        spec = bench.write(f"region{feeders}.grid", region(feeders, study="reconfiguration"))
        bench.record(f"`reconfiguration`, {50 * feeders:,} generated nodes", bench.solve(spec, limit=15))
    for case in ("mv_oberrhein", "case533mt_hi", "ieee123"):
        if spec := bench.public(f"cases/imports/{case}.grid"):
            bench.record(f"`check` with an import, {case}", bench.process([*FIRMGRID, "check", spec]))
