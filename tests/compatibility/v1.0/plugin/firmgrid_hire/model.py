"""What a planner writes, and what a plan looks like."""

from attrs import frozen

from firmgrid.compiler import Case, Column, Model, Table, lazy
from firmgrid.dsl import Options, Quantity, Record, field


@frozen(kw_only=True)
class Generator(Record):
    """A mobile generator that can be hired."""

    rating: float = field(Quantity("MVA", above=0), "What it can supply.")
    cost: float = field(Quantity("$"), "What it costs to hire.")


@frozen(kw_only=True)
class HireOptions(Options):
    load: float = field(Quantity("MVA"), "The load to carry.")


@frozen
class Problem:
    generators: tuple[Generator, ...]
    options: HireOptions


def prepare(case: Case) -> Problem:
    return Problem(case.records(Generator), case.options)


HIRED = Table(
    "hired",
    "The generators to hire.",
    [
        Column("generator", "text", "Its name.", given=True),
        Column("rating_mva", "number", "What it supplies."),
        Column("cost", "money", "What it costs."),
    ],
)

MODEL = Model(
    doc="The cheapest set of mobile generators that carries a load.",
    records=[Generator],
    options=HireOptions,
    tables=[HIRED],
    prepare=prepare,
    check=lazy("firmgrid_hire.checker:check"),
    draw=lazy("firmgrid_hire.checker:draw"),
    sense="min",
    unit="$",
)
