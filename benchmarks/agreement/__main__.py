"""`python -m benchmarks.agreement MODEL`: CBC, HiGHS and brute force on seeded small instances."""

from __future__ import annotations

import math
import os
import sys
from collections import Counter
from importlib import import_module

import click

from firmgrid.compiler.testing import solve_text


def answer(text: str, solver: str) -> float | str | None:
    """The proven optimum, None for a proof that there is no plan, or else what went wrong."""
    try:
        entry = solve_text(text, method="exact", solver=solver, gap=1e-7, time_limit=30)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return entry.objective if entry.status in ("optimal", "infeasible") else entry.status


def agree(found: float | str | None, best: float | None) -> bool:
    if found is None or best is None or isinstance(found, str):
        return found is best
    return math.isclose(found, best, rel_tol=2e-5, abs_tol=1e-5)


@click.command()
@click.argument("models", nargs=-1, required=True)
@click.option("--first", default=0, help="The first seed.")
@click.option("--count", default=500, help="How many instances of each model.")
def main(models: tuple[str, ...], first: int, count: int) -> None:
    """Print each disagreement, and a line for each model."""
    report = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # The solvers' own output.
    disagreements = 0
    for model in models:
        module, tally = import_module(f"benchmarks.agreement.{model}"), Counter[str]()
        for seed in range(first, first + count):
            text, best = module.instance(seed), module.brute_force(seed)
            answers = {solver: answer(text, solver) for solver in ("cbc", "highs")}
            if all(agree(found, best) for found in answers.values()):
                tally["infeasible" if best is None else "optimal"] += 1
            else:
                disagreements += 1
                print(f"{model} {seed}: brute force {best}, {answers}", file=report)
        print(
            f"{model}: {tally.total()} of {count} agree, {tally['infeasible']} of them infeasible",
            file=report,
        )
    sys.exit(bool(disagreements))


main()
