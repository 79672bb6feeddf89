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
        Column("year", "integer", _YEAR, optional=True),
        Column(
            "action",
            "text",
            "`move load`, `build feeder`, `move transformer`, `buy transformer` or `build substation`.",
        ),
        Column(
            "from",
            "text",
            "Where the load, feeder or transformer comes from; for a purchase, the offer.",
            optional=True,
        ),
        Column("to", "text", "Where it goes; for a feeder, the neighbour or the new load."),
        Column("count", "integer", "How many feeders or transformers.", optional=True),
        Column(
            "size_mva",
            "number",
            "The load moved, or the rating of each feeder or transformer.",
            optional=True,
        ),
        Column("voltage_class", "text", "The class of the transformer.", optional=True),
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
    Column("limited_by", "text", "What sets its firm capacity after them."),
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

_GIVEN_YEAR = Column("year", "integer", _YEAR, given=True, optional=True)
_COSTS = [
    Column("cost", "money", "What it costs in its year, after any store credit."),
    Column("present_cost", "money", "That cost, discounted to the first year."),
]
MOVE = [
    Column("from", "text", "The substation that hands the load over.", given=True),
    Column("to", "text", "The neighbour that takes it.", given=True),
    Column("load_mva", "number", "How much is moved.", given=True),
]

MOVES = Table("moves", "The load to move for good.", [_GIVEN_YEAR, *MOVE, *_COSTS], preview=0)

FEEDERS = Table(
    "feeders",
    "The feeders to build.",
    [
        _GIVEN_YEAR,
        Column("substation", "text", "Where they start.", given=True),
        Column("toward", "text", "The neighbour or the new load that they run toward.", given=True),
        Column("count", "integer", "How many.", given=True),
        *_COSTS,
    ],
    preview=0,
)

NEW_LOADS = Table(
    "new_loads",
    "How each new load is shared among substations.",
    [
        _GIVEN_YEAR,
        Column("new_load", "text", "The new load.", given=True),
        Column("substation", "text", "A substation that serves it.", given=True),
        Column("load_mva", "number", "How much of it that substation carries.", given=True),
    ],
    preview=10,
)

TRANSFORMERS = Table(
    "transformers",
    "Each transformer that is bought or moved. The others stay where they are.",
    [
        _GIVEN_YEAR,
        Column("action", "text", "`buy`, `move`, or `store` for a move to a store.", given=True),
        Column("from", "text", "The place that it leaves; for a purchase, the offer.", given=True),
        Column("to", "text", "The place where it arrives.", given=True),
        Column("rating_mva", "number", "Its rating.", given=True),
        Column("voltage_class", "text", "Its class, if it has one.", given=True, optional=True),
        *_COSTS,
    ],
    preview=0,
)

BUILT = Table(
    "built",
    "The candidate substations to build.",
    [_GIVEN_YEAR, Column("substation", "text", "The candidate.", given=True), *_COSTS],
    preview=0,
)

#: The terminal shows these, which are worked out from the tables of each lever.
OVERVIEW = (PROGRAMME, YEARS, SUBSTATIONS)
