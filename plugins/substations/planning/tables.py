"""The tables of a capital programme."""

from __future__ import annotations

from firmgrid.compiler import Column, Table

MOVE_LOAD = "move load"
BUILD_FEEDER = "build feeder"
MOVE_TRANSFORMER = "move transformer"
BUY_TRANSFORMER = "buy transformer"
BUILD_SUBSTATION = "build substation"

_YEAR = "The year. It is empty in a study that names none."

PROGRAMME = Table(
    "programme",
    "What to do.",
    [
        Column("year", "integer", _YEAR, given=True, optional=True),
        Column(
            "action",
            "text",
            "`move load`, `build feeder`, `move transformer`, `buy transformer` or `build substation`.",
            given=True,
        ),
        Column(
            "from",
            "text",
            "Where the load, feeder or transformer comes from; for a purchase, the offer.",
            given=True,
            optional=True,
        ),
        Column("to", "text", "Where it goes; for a feeder, the neighbour or the new load.", given=True),
        Column("count", "integer", "How many feeders or transformers.", given=True, optional=True),
        Column(
            "size_mva",
            "number",
            "The load moved, or the rating of each feeder or transformer.",
            given=True,
            optional=True,
        ),
        Column("voltage_class", "text", "The class of the transformer.", given=True, optional=True),
        Column("cash", "money", "What is paid in that year."),
        Column("store_credit", "money", "The value that stores gain by it, or lose if it is negative."),
        Column("present_cost", "money", "Cash less store credit, discounted to the first year."),
    ],
    preview=60,
)

YEARS = Table(
    "years",
    "What each year costs, and where its margin is least.",
    [
        Column("year", "integer", _YEAR, optional=True),
        Column("cash", "money", "What is paid in that year."),
        Column("store_credit", "money", "The value that stores gain, or lose if it is negative."),
        Column("present_cost", "money", "Cash less store credit, discounted to the first year."),
        Column("weakest", "text", "The substation with the least margin after the year's actions."),
        Column("margin_mva", "number", "That margin."),
    ],
    preview=30,
)

MARGINS = [
    Column("substation", "text", "The substation."),
    Column("load_before_mva", "number", "Its load before the year's actions."),
    Column("firm_before_mva", "number", "Its firm capacity before them."),
    Column("margin_before_mva", "number", "Its firm capacity less its load before them."),
    Column("load_mva", "number", "Its load after them."),
    Column("firm_mva", "number", "Its firm capacity after them."),
    Column("margin_mva", "number", "Its firm capacity less its load after them."),
]

SUBSTATIONS = Table(
    "substations",
    "Each substation before and after each year's actions. Those that would fall short come first.",
    [
        Column("year", "integer", _YEAR, optional=True),
        *MARGINS,
        Column("transformers_mva", "list", "The ratings of its transformers after them."),
    ],
    preview=12,
)

SUPPLY = Table(
    "supply",
    "How each new load is shared among substations.",
    [
        Column("year", "integer", "The year.", given=True),
        Column("new_load", "text", "The new load.", given=True),
        Column("substation", "text", "A substation that serves it.", given=True),
        Column("load_mva", "number", "How much of it that substation carries.", given=True),
    ],
    preview=10,
)
