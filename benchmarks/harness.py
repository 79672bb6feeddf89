"""What every benchmark uses: whole processes under a stopwatch, and a list of figures.

A suite is a module with `measure(bench: Bench) -> None`, named in `__main__.SUITES`.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from attrs import Factory, define, frozen

ROOT = Path(__file__).resolve().parent.parent
FIRMGRID = (sys.executable, "-m", "firmgrid.compiler.cli")
RACE_SECONDS = 90


@frozen
class Timed:
    """One whole process. `megabytes` is the peak of its own and its children's memory together."""

    seconds: float
    megabytes: float
    status: int
    output: str

    @property
    def study(self) -> dict[str, Any]:
        """The last entry of the result that it printed."""
        return dict(json.loads(self.output)["studies"][-1])

    def __str__(self) -> str:
        cost = f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"
        with suppress(ValueError, KeyError, IndexError):
            study = self.study
            gap = f", gap {study['gap']:.2%}" if study["status"] == "feasible" and study["gap"] else ""
            return f"{study['status']}{gap}, {cost}"
        return cost


@define
class Bench:
    """One run of the benchmarks. `data` holds the public `cases/` and `networks/`, if the user has them."""

    scratch: Path
    data: Path | None = None
    #: Target, figure, and whether it was met (None where nothing was promised).
    figures: list[tuple[str, str, bool | None]] = Factory(list)
    #: Model, instance, our seconds, the plain form's seconds, and whether the plain form finished.
    races: list[tuple[str, str, float, float, bool]] = Factory(list)

    def write(self, name: str, text: str) -> Path:
        """A generated input file."""
        path = self.scratch / name
        path.write_text(text, encoding="utf-8")
        return path

    def public(self, name: str) -> Path | None:
        """A public file such as `cases/depots/cap41.grid`. A missing one is recorded as not measured."""
        if self.data and (self.data / name).exists():
            return self.data / name
        self.record(name, "not measured: the file is not under --data")
        return None

    def process(self, command: Sequence[str | Path], timeout: float = 900) -> Timed:
        """Run a command to its end, or kill it at `timeout`."""
        with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
            start, peak = time.perf_counter(), 0
            child = psutil.Popen(
                [str(part) for part in command], stdout=output, stderr=subprocess.DEVNULL, cwd=ROOT
            )
            while child.poll() is None:
                elapsed = time.perf_counter() - start
                with suppress(psutil.Error):
                    peak = max(
                        peak, sum(p.memory_info().rss for p in [child, *child.children(recursive=True)])
                    )
                if elapsed > timeout:
                    child.kill()
                time.sleep(min(0.2, 0.01 + elapsed / 100))
            seconds = time.perf_counter() - start
            output.seek(0)
            return Timed(seconds, peak / 1e6, child.returncode, output.read())

    def solve(self, spec: Path, *flags: str, limit: float = 60) -> Timed:
        """The whole command `firmgrid solve SPEC --json --time-limit LIMIT FLAGS`."""
        return self.process([*FIRMGRID, "solve", spec, "--json", "--time-limit", str(limit), *flags])

    def record(self, target: str, figure: object, met: bool | None = None) -> None:
        self.figures.append((target, str(figure), met))
        print(f"{ {True: 'met   ', False: 'MISSED', None: '      '}[met] } {target}: {figure}", flush=True)

    def race(self, model: str, spec: Path) -> None:
        """Our whole command against `python -m benchmarks.plain.MODEL SPEC LIMIT`, each to a proven optimum.

        The plain script prints `{"status": ..., "objective": ...}`. One that does not finish counts as
        `RACE_SECONDS`, so the ratio is then a lower bound.
        """
        ours = self.solve(spec, limit=RACE_SECONDS)
        plain = self.process(
            [sys.executable, "-m", f"benchmarks.plain.{model}", spec, str(RACE_SECONDS)], RACE_SECONDS + 5
        )
        if plain.status > 0:
            raise RuntimeError(f"the plain form of {model} failed on {spec.name}")
        answer = json.loads(plain.output.splitlines()[-1]) if plain.status == 0 else {}
        finished, proven = answer.get("status") == "optimal", ours.study["status"] == "optimal"
        if (
            finished
            and proven
            and abs(answer["objective"] - ours.study["objective"]) > 1e-4 * abs(answer["objective"])
        ):
            raise RuntimeError(f"the two forms of {model} disagree on {spec.name}")
        theirs = plain.seconds if finished else RACE_SECONDS
        self.races.append((model, spec.stem, ours.seconds if proven else RACE_SECONDS, theirs, finished))
        time_taken = f"{'' if finished else 'over '}{theirs:.1f} s"
        print(f"       `{model}`, {spec.stem}: {ours}; plain {time_taken}", flush=True)
