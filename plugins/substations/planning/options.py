"""The options of the planning models. Each is declared once, for every model that takes it."""

from __future__ import annotations

from typing import Any

from attrs import frozen

from firmgrid.dsl import Choice, Flag, Options, Percent, Quantity, Years, field
from firmgrid.plugins.places import DistanceOptions
from firmgrid.plugins.substations.records import PRICE_PER_KM, YEAR, Price, YearOptions


def _years() -> Any:
    return field(Years(), "The years to plan, as in 2027..2036. The area must be secure in each.")


def _discount_rate() -> Any:
    return field(Percent(most=10), "The yearly discount rate. The first year is not discounted.", default=0.0)


def _strict_ties() -> Any:
    doc = "Whether load that was moved over a tie leaves less of it for emergencies."
    return field(Flag(), doc, default=False)


def _feeder_cost() -> Any:
    doc = "The cost of a new feeder per length: one value, or a map by year."
    return field(PRICE_PER_KM, doc, default=None)


def _reallocation_cost() -> Any:
    return field(Quantity("$/MVA"), "The cost of moving load to a neighbour for good.", default=0.0)


@frozen(kw_only=True)
class ReallocationOptions(YearOptions):
    """The options of `reallocation`."""

    strict_ties: bool = _strict_ties()


@frozen(kw_only=True)
class FeederOptions(Options):
    """The options of `feeders`."""

    years: tuple[int, ...] = _years()
    discount_rate: float = _discount_rate()
    feeder_cost: Price | None = _feeder_cost()
    reallocation_cost: float = _reallocation_cost()
    strict_ties: bool = _strict_ties()


@frozen(kw_only=True)
class HandlingOptions(DistanceOptions):
    """The base of the options of the models that move transformers."""

    discount_rate: float = _discount_rate()
    transport_cost: float = field(Quantity("$/km"), "The cost of hauling one transformer.", default=0.0)
    removal_cost: float = field(Quantity("$"), "The cost of taking one out of a substation.", default=0.0)
    install_cost: float = field(Quantity("$"), "The cost of installing one, moved or bought.", default=0.0)
    opportunity_cost: float = field(
        Quantity("$/MVA"), "Charged on the rating of each transformer that is installed.", default=0.0
    )


@frozen(kw_only=True)
class TransformerOptions(HandlingOptions):
    """The options of `transformers`."""

    year: int | None = field(YEAR, "The one year to plan, when loads are given by year.", default=None)
    years: tuple[int, ...] | None = field(Years(), "Plans over these years, and not for one.", default=None)
    maximise: str | None = field(
        Choice("firm_capacity"),
        "Seeks the most emergency capacity and help in the last year, and not the least cost.",
        default=None,
    )
    budget: float | None = field(
        Quantity("$"),
        "The most that the plan may cost, at present value and after store credit.",
        default=None,
    )
    single_fault: bool = field(
        Flag(),
        "With `no`, loads need only fit the transformers and feeders while nothing fails.",
        default=True,
    )


@frozen(kw_only=True)
class ExpansionOptions(HandlingOptions):
    """The options of `expansion`."""

    years: tuple[int, ...] = _years()
    feeder_cost: Price | None = _feeder_cost()
    reallocation_cost: float = _reallocation_cost()
    strict_ties: bool = _strict_ties()
