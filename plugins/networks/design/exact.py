"""The method `exact`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from firmgrid.compiler import Method, Run
from firmgrid.dsl import mistake
from firmgrid.plugins.networks.design.blocks import Block
from firmgrid.plugins.networks.design.cases import NO_FAULT, Cases
from firmgrid.plugins.networks.design.cuts import any_of
from firmgrid.plugins.networks.design.decomposition import Decomposition
from firmgrid.plugins.networks.design.elements import Elements
from firmgrid.plugins.networks.design.master import Master
from firmgrid.plugins.networks.design.planner import Planner
from firmgrid.plugins.networks.design.problem import Design

if TYPE_CHECKING:
    from firmgrid.compiler.program import Program

#: The most pairs of a case and an element that one program over all faults may hold.
_MOST_PAIRS = 50_000


def solve(problem: Design, run: Run) -> None:
    planner = Planner(problem, run)
    with planner.working():
        for _ in rounds(planner):
            pass


def rounds(planner: Planner) -> Iterator[Decomposition]:
    """Offer a first plan, then run the decomposition to its end, pausing after each round but the last."""
    priced = planner.problem.options.unserved_cost is not None
    if priced:
        planner.accept(planner.elements.required)
    elif not planner.large:  # There the master's first design is mended as soon, and is far cheaper.
        planner.complete(planner.elements.required)
    decomposition = Decomposition(planner)
    while True:
        decomposition.step()
        if decomposition.done:
            return
        if decomposition.rounds.bit_count() == 1 and (decomposition.rounds > 2 or planner.large):
            planner.complete(decomposition.proposal)
        yield decomposition


def formulate(problem: Design, program: Program) -> None:
    """The master with a block for every case, of which `solve` builds only what it needs."""
    elements = Elements(problem)
    master, most = Master(elements, program), _MOST_PAIRS // max(len(elements.possible), 1)
    for count, case in enumerate([NO_FAULT, *Cases(elements).every(most)]):
        if count > most:
            hint = "list fewer `faults`; `firmgrid solve` takes them one at a time, and has no such limit"
            raise mistake("too-large", f"one program cannot hold over {most:,} fault cases here", hint=hint)
        if elements.zone_too_large(case.zone, case.fault.load_scale):
            master.add_cuts([any_of(elements, case, ())])
        Block(master, case)


METHOD: Method[Design] = Method(
    doc="""Proves the cheapest design, by a master program that learns from the faults that its designs fail.

    A search of each fault case either finds a state or proves which missing candidates are to blame, and the
    master must then build one of them. Cases that the search cannot decide join the master whole.
    """,
    solve=solve,
    formulate=formulate,
)
