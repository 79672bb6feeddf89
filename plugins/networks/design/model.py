"""The `design` model."""

from __future__ import annotations

from firmgrid.compiler import Column, Model, Table, lazy
from firmgrid.plugins.networks.design.problem import Design, DesignOptions, prepare
from firmgrid.plugins.networks.records import NETWORK_RECORDS, Fault
from firmgrid.plugins.networks.tables import FAULTS, SWITCHING

TABLES = (
    Table(
        "summary",
        "What the plan costs, and how the intact network stands.",
        [
            Column("build_cost", "money", "What the built elements cost."),
            Column("unserved_cost", "money", "The price of the dark load, over all fault cases."),
            Column("faults", "integer", "How many fault cases the built network has."),
            Column("min_voltage_pu", "number", "The lowest voltage with no fault.", optional=True),
            Column("max_loading_pct", "number", "The highest loading with no fault.", optional=True),
        ],
    ),
    Table(
        "built",
        "The candidates to build, dearest first.",
        [
            Column("element", "text", "The line, transformer or source.", given=True),
            Column("kind", "text", "`line`, `transformer` or `source`."),
            Column("nodes", "list", "Where it stands."),
            Column("replaces", "text", "The element that it upgrades.", optional=True),
            Column("cost", "money", "What it costs."),
            Column(
                "needed_for",
                "list",
                "The faults that fail, or leave more load dark, without it. Where a plan gives none, those "
                "whose switching closes it.",
                given=True,
                optional=True,
            ),
        ],
        preview=30,
    ),
    Table(
        "open",
        "The lines and transformers that are open in the normal state, changes first.",
        [
            Column("element", "text", "The line or transformer.", given=True),
            Column("today", "text", "What it is now: `closed`, `open` or `not built`."),
        ],
        preview=10,
    ),
    FAULTS,
    SWITCHING,
)

MODEL: Model[Design] = Model(
    doc="""The cheapest lines, transformers and sources with which a network survives its fault cases.

    An element with a `cost` is a candidate. The intact network, and each fault case after its switching,
    must serve all load outside the fault's own zone within ratings and voltage limits. With `unserved_cost`,
    load may be left dark in a fault case at that price.
    """,
    records=(*NETWORK_RECORDS, Fault),
    options=DesignOptions,
    tables=TABLES,
    prepare=prepare,
    check=lazy("firmgrid.plugins.networks.design.check:check"),
    sense="min",
    unit="$",
    draw=lazy("firmgrid.plugins.networks.design.pictures:draw"),
)
