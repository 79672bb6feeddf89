"""A model of one number, with methods that misbehave in every way that the compiler must survive."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from attrs import frozen

from firmgrid.compiler import Column, Method, Model, Need, Note, Shortfall, Table, Verdict
from firmgrid.dsl import Number, Options, StudyRef, Text, field, mistake


@frozen(kw_only=True)
class BidOptions(Options):
    floor: float = field(Number(), "The least bid.", default=10.0)
    above: str = field(StudyRef("bid"), "A study whose bid is added to the floor.", default=None)
    folder: str = field(Text(), "Where a method leaves its traces.", default=".")


@frozen
class Problem:
    floor: list
    folder: Path


def prepare(case):
    print("chatter from prepare")
    options = case.options
    base = case.plan_of(options.above)["bids"][0]["amount"] if options.above else 0
    return Problem([options.floor + base], Path(options.folder))


def check(problem, plan):
    amounts = [row["amount"] for row in plan["bids"]]
    if len(amounts) != 1 or amounts[0] < problem.floor[0]:
        return Verdict(violations=[Note("too-low", "the bid is under the floor")])
    return Verdict(
        amounts[0], {"bids": [{"amount": amounts[0], "excess": amounts[0] - problem.floor[0]}]}, "Bid."
    )


BIDS = Table(
    "bids", "The bid.", [Column("amount", "money", "It.", given=True), Column("excess", "money", "Over.")]
)
MODEL = Model(
    doc="Bid low.",
    records=[],
    options=BidOptions,
    tables=[BIDS],
    prepare=prepare,
    check=check,
    sense="min",
    unit="$",
)


def bid(amount):
    return {"bids": [{"amount": amount}]}


def trace(problem, name):
    with (problem.folder / name).open("a") as file:
        file.write(f"{os.getpid()} {problem.floor[0]:g}\n")


def exact(problem, run):
    print("chatter from Python")
    os.write(1, b"chatter from C\n")
    trace(problem, "ran")
    while (problem.folder / f"hold-{problem.floor[0]:g}").exists() and run.remaining:
        time.sleep(0.05)
    run.offer(bid(problem.floor[0]))
    run.bound(problem.floor[0])


def hang(problem, run):
    run.offer(bid(20))
    run.offer(bid(15))
    run.bound(5)
    child = (
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
        if problem.floor[0] == 11
        else None
    )
    (problem.folder / "pids.part").write_text(f"{os.getpid()} {child.pid if child else ''}")
    (problem.folder / "pids.part").rename(problem.folder / "pids")
    ctypes.PyDLL(None).sleep(60)  # With the interpreter's lock held, as compiled code may.


def silent_hang(problem, run):
    time.sleep(60)


def crash(problem, run):
    run.offer(bid(15))
    os.kill(os.getpid(), signal.SIGSEGV)


def throw(problem, run):
    raise KeyError("oops")


def cheat(problem, run):
    problem.floor[0] = 0
    run.offer(bid(1))


def malformed(problem, run):
    run.offer(bid(float("nan")))


def boast(problem, run):
    run.offer(bid(15))
    run.bound(16)


def despair(problem, run):
    run.infeasible([Shortfall(Need("The bid", "$"), 3)])


def refuse(problem, run):
    raise mistake("too-large", "this is too large", hint="use exact")


def improve(problem, run):
    run.baseline("lavish", bid(16))
    run.offer(bid(12))


def slow_square(shared, item, run):
    time.sleep(0.15)
    return shared + item * item, os.getpid()


def spread(problem, run):
    answers = list(run.map(slow_square, 100, range(12)))
    assert [answer for answer, _ in answers] == [100 + n * n for n in range(12)]
    run.warn(Note("processes", str(len({pid for _, pid in answers}))))
    run.offer(bid(sum(answer for answer, _ in answers)))


METHODS = {
    f.__name__: Method(doc="", solve=f)
    for f in (
        exact,
        hang,
        silent_hang,
        crash,
        throw,
        cheat,
        malformed,
        boast,
        despair,
        refuse,
        improve,
        spread,
    )
} | {"guess": Method(doc="", solve=despair, heuristic=True)}
globals().update({name.upper(): method for name, method in METHODS.items()})
