"""The records of a network, and the options that its studies share."""

from __future__ import annotations

from typing import ClassVar

from attrs import frozen

from firmgrid.dsl import (
    Choice,
    Either,
    Flag,
    Integer,
    Link,
    ListOf,
    Measure,
    Measured,
    Number,
    Options,
    Pair,
    Percent,
    Quantity,
    Record,
    Ref,
    field,
)
from firmgrid.plugins.places import Place

_ELEMENTS = ("line", "transformer", "source")
_COST = "What it costs to build. This makes it a candidate, which only `design` may use."
_REPLACES = "The element that this candidate upgrades. It excludes that element and its other upgrades."
_REPAIR = "How long a repair takes."


@frozen(kw_only=True)
class Node(Place):
    """A busbar or a point on a feeder. It is served whole or dark, and when dark it passes nothing on."""

    voltage: float | None = field(Quantity("kV", above=0), "Its nominal voltage, line to line.", default=None)
    load: Measure = field(
        Measured("MW", "MVA"),
        "Its peak load. One in MVA needs a `power_factor`.",
        default=Measure(0.0, "MW"),
        scales=("reactive", "average_load"),
    )
    reactive: float | None = field(
        Quantity("Mvar", least=None),
        "Its reactive load; else it follows `power_factor`, or is 0.",
        default=None,
    )
    power_factor: float | None = field(
        Number(above=0, most=1, percent=True), "The lagging power factor of its load.", default=None
    )
    generation: float = field(
        Quantity("MW", least=None),
        "What is generated here while the node is served. It cannot feed an island.",
        default=0.0,
        scales=("reactive_generation",),
    )
    reactive_generation: float = field(
        Quantity("Mvar", least=None), "The reactive power that is generated here.", default=0.0
    )
    capacitor: float = field(
        Quantity("Mvar", least=None),
        "What a shunt capacitor gives at nominal voltage. A reactor is negative.",
        default=0.0,
    )
    shunt_loss: float = field(Quantity("MW"), "What a shunt consumes at nominal voltage.", default=0.0)
    average_load: float | None = field(
        Quantity("MW"), "Its mean load over a year, for energy not supplied; else its `load`.", default=None
    )
    customers: int = field(Integer(), "How many customers it serves.", default=0)
    priority: float = field(Number(), "What each of its kW counts for when load is left dark.", default=1.0)


@frozen(kw_only=True)
class Source(Record):
    """A supply from the grid above, at a fixed voltage. Sources on one node pool their capacity."""

    NAMESPACE: ClassVar[str | None] = "element"

    node: str = field(Ref("node"), "The node that it feeds.")
    setpoint: float = field(Quantity("pu", above=0, most=2), "The voltage that it holds.", default=1.0)
    capacity: float | None = field(Quantity("MVA", above=0), "The most that it can supply.", default=None)
    failure_rate: float = field(Quantity("/year"), "How often it fails.", default=0.0)
    repair_time: float | None = field(Quantity("h"), _REPAIR, default=None)
    cost: float | None = field(Quantity("$"), _COST, default=None)
    replaces: str | None = field(Ref("source"), _REPLACES, default=None)


@frozen(kw_only=True)
class Connection(Link):
    """The base of lines and transformers."""

    NAMESPACE: ClassVar[str | None] = "element"
    ENDS: ClassVar[Ref] = Ref("node")

    emergency_rating: float = field(
        Percent(above=0), "The share of its rating that it may carry during a fault.", default=1.0
    )
    open: tuple[bool, bool] = field(
        Pair(Flag()),
        "Whether it is normally open. With a pair such as `[no, yes]` it stays charged from one end.",
        default=(False, False),
    )
    switch: tuple[str, str] = field(
        Pair(Choice("manual", "remote", "none")), "The switch at each end.", default=("manual", "manual")
    )
    protection: tuple[str, str] = field(
        Pair(Choice("breaker", "fuse", "none")),
        "The protective device at each end. A breaker is also a remote switch, and a fuse a manual one.",
        default=("none", "none"),
    )
    length: float | None = field(Quantity("km"), "Its length, for figures given per length.", default=None)
    failure_rate: Measure | None = field(
        Measured("/year", "/km/year"), "How often it fails, whole or per length.", default=None
    )
    repair_time: float | None = field(Quantity("h"), _REPAIR, default=None)
    cost: Measure | None = field(Measured("$", "$/km"), _COST, default=None)
    replaces: str | None = field(Ref("line", "transformer"), _REPLACES, default=None)


@frozen(kw_only=True)
class Line(Connection):
    """An overhead line or a cable. One with no impedance is a coupler, which makes one busbar of its ends."""

    resistance: Measure | None = field(
        Measured("ohm", "ohm/km"), "Its series resistance, whole or per length.", default=None
    )
    reactance: Measure | None = field(
        Measured("ohm", "ohm/km", least=None), "Its series reactance, whole or per length.", default=None
    )
    susceptance: Measure | None = field(
        Measured("uS", "uS/km", least=None), "Its charging susceptance, whole or per length.", default=None
    )
    conductance: Measure | None = field(
        Measured("uS", "uS/km"), "Its leakage conductance, whole or per length.", default=None
    )
    rating: Measure | None = field(
        Measured("MVA", "A", above=0), "The most power or current that it may carry.", default=None
    )


@frozen(kw_only=True)
class Transformer(Connection):
    """A two-winding transformer. Those in parallel between two busbars do not count as a loop."""

    rating: float | None = field(Quantity("MVA", above=0), "The most that it may carry.", default=None)
    impedance: float | None = field(
        Percent(least=None),
        "Its short-circuit voltage, on its rating and its second node's voltage. "
        "One winding of a three-winding unit may have a negative one.",
        default=None,
    )
    base_power: float | None = field(
        Quantity("MVA", above=0), "The power on which its percentages stand, if not its rating.", default=None
    )
    resistance: float = field(Percent(), "The resistive part of its `impedance`.", default=0.0)
    ratio: float = field(
        Number(least=0.5, most=2, percent=True),
        "Its tap: the first node's per-unit voltage over the second's, at no load.",
        default=1.0,
    )
    no_load_loss: float = field(Quantity("MW"), "Its iron loss at nominal voltage.", default=0.0)
    no_load_current: float = field(Percent(), "Its no-load current, on its rating.", default=0.0)


@frozen(kw_only=True)
class Fault(Record):
    """A fault case: what is lost at one time."""

    out: tuple[str, ...] = field(
        ListOf(Ref(*_ELEMENTS), distinct=True), "The lines, transformers and sources that fail.", default=()
    )
    isolated: tuple[str, ...] = field(
        ListOf(Ref("node"), distinct=True), "The nodes that fail, and stay dark.", default=()
    )
    load_scale: float = field(Percent(), "Every load during this fault, against its peak.", default=1.0)


@frozen(kw_only=True)
class LimitOptions(Options):
    """The base of the options of a model that keeps a network within limits."""

    min_voltage: float = field(Quantity("pu", most=2), "The lowest voltage at a served node.", default=0.9)
    max_voltage: float = field(
        Quantity("pu", above=0, most=2), "The highest voltage at a served node.", default=1.1
    )
    physics: str = field(
        Choice("ac", "linear"),
        "Whether states must hold under a full AC power flow, or under its lossless linear form.",
        default="ac",
    )


@frozen(kw_only=True)
class OperationOptions(LimitOptions):
    """The base of the options of a model that may close loops."""

    operation: str = field(
        Choice("radial", "meshed"),
        "Whether each served node has one path to one source, or loops may be closed.",
        default="radial",
    )


@frozen(kw_only=True)
class FaultOptions(OperationOptions):
    """The base of the options of a model that studies fault cases."""

    faults: str | tuple[str, ...] | None = field(
        Either(Choice("all"), ListOf(Ref("fault", *_ELEMENTS), distinct=True)),
        "`all` for each line and transformer, or a list of faults and elements; else the declared faults, "
        "or all if there are none.",
        default=None,
    )
    order: int = field(Integer(least=1), "Study every set of up to this many faults at once.", default=1)


#: The kinds that make a network. A model that studies fault cases declares `Fault` too.
NETWORK_RECORDS = (Node, Source, Line, Transformer)
