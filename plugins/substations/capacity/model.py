"""The `capacity` model."""

from __future__ import annotations

from firmgrid.compiler import Case, Column, Model, Table, lazy
from firmgrid.plugins.substations.area import Area, read_area, warn_of_new_loads
from firmgrid.plugins.substations.records import NewLoad, Substation, Tie, YearOptions

SUMMARY = Table(
    "summary",
    "The area as a whole.",
    [
        Column("secure", "flag", "Whether every load is carried through any single transformer fault."),
        Column("shortfall_mva", "number", "The sum of what each substation falls short by."),
    ],
    preview=0,
)
SUBSTATIONS = Table(
    "substations",
    "Each substation's load against its firm capacity, the weakest first.",
    [
        Column("substation", "text", "The substation.", given=True),
        Column("load_mva", "number", "Its load."),
        Column(
            "firm_mva", "number", "The load that it can carry while the others stay as given.", given=True
        ),
        Column("margin_mva", "number", "Firm capacity less load."),
        Column("short_mva", "number", "How much of its own load it cannot carry through its worst fault."),
        Column("emergency_mva", "number", "What it carries alone after losing its largest transformer."),
        Column("help_mva", "number", "What it can then receive over its ties."),
        Column("limited_by", "text", "What sets its firm capacity."),
    ],
)


def prepare(case: Case) -> Area:
    warn_of_new_loads(case)
    return read_area(case, [case.options.year])


MODEL = Model(
    doc="""Whether an area survives any single transformer fault, and how much load each substation can carry.

    The objective is the sum of the firm capacities. Each holds the other loads as given, so the sum is an
    index and not a load that the area can carry.""",
    records=[Substation, Tie, NewLoad],
    options=YearOptions,
    tables=[SUMMARY, SUBSTATIONS],
    prepare=prepare,
    check=lazy("firmgrid.plugins.substations.capacity.check:check"),
    sense="max",
    unit="MVA",
    draw=lazy("firmgrid.plugins.substations.pictures:draw_capacity"),
)
