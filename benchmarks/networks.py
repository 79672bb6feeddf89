"""Full N-1 with restoration: beside pandapower's N-1 without it, and at 10,000 nodes and beyond."""

from __future__ import annotations

import json
import sys

from benchmarks.generate.networks import chain, region
from benchmarks.harness import Bench

PUBLIC = ("cigre_mv", "mv_oberrhein", "1-MV-rural--0-sw", "1-MV-urban--0-sw")


def measure(bench: Bench) -> None:
    bench.solve(bench.write("warm.grid", region(8)))  # Fills Numba's cache, as a user's first run does.
    for name in PUBLIC:
        _beside_pandapower(bench, name)
    _growth(bench)
    bench.record("N-1 of one feeder of 2,000 nodes", bench.solve(bench.write("chain.grid", chain(2000))))
    timed = bench.solve(bench.write("reliability.grid", region(40, study="reliability")))
    bench.record("`reliability`, 2,000 nodes", timed)


def _beside_pandapower(bench: Bench, name: str) -> None:
    if (path := bench.public(f"networks/pandapower/{name}.json")) is None:
        return
    text = f'import pandapower "{path.resolve().as_posix()}"\nstudy plan: contingency\n'
    ours = bench.solve(bench.write(f"{name}.grid", text))
    other = bench.process([sys.executable, "-m", "benchmarks.plain.pandapower_n1", path])
    theirs = json.loads(other.output.splitlines()[-1])
    faults = ours.study["tables"]["faults"]
    bench.record(
        f"N-1 of {name} with restoration, whole command, within the time of `run_contingency`",
        f"{ours}, {sum(row['proven'] for row in faults)} of {len(faults)} faults proven; "
        f"pandapower {theirs['running']:.2f} s, after {theirs['compiling']:.2f} s to compile",
        ours.seconds <= theirs["running"],
    )


def _growth(bench: Bench) -> None:
    seconds = {}
    for feeders in (48, 100, 200):
        timed = bench.solve(bench.write(f"region{feeders}.grid", region(feeders)))
        seconds[feeders], target = timed.seconds, f"N-1 of {50 * feeders:,} nodes on {feeders} feeders"
        if feeders < 200:
            bench.record(target, timed)
        else:
            searched = all(
                "not searched" not in (r["limited_by"] or "") for r in timed.study["tables"]["faults"]
            )
            met = searched and timed.seconds <= 60 and timed.megabytes < 2000
            bench.record(f"{target} in 60 s and under 2 GB", timed, met)
    growth = (seconds[200] / 200) / (seconds[48] / 48)
    bench.record("Time per feeder at 200 feeders over that at 48, near 1", f"{growth:.2f}", growth <= 1.3)
    # Judging each of 100,000 faults would take minutes, so a fixed sample stands for them.
    sample = ", ".join(f"L{number}" for number in range(1, 100_000, 100))
    text = region(2000, study=f"contingency {{ faults: [{sample}] }}")
    bench.record("1,000 faults of 100,000 nodes", bench.solve(bench.write("region2000.grid", text), limit=30))
