"""The checkers reject doctored plans, and never crash on them."""

import pytest

from firmgrid.compiler.testing import check_text
from tests.plugins.substations.areas import pair

SPEC = pair(
    "expansion { years: 2027..2028; feeder_cost: 10 $/km; removal_cost: 7 $; transport_cost: 1 $/km }",
    tie="capacity: 4 MVA; reallocation_limit: 3 MVA; length: 1 km",
    more_a="new_feeder: 5 MVA; feeders_per_transformer: 1; voltage_class: low",
    more="""
    substation C { at: (5 km, 0 km); cost: 100 $ }
    substation D { at: (6 km, 0 km); transformers: [5 MVA]; load: 0 MVA }
    tie D -- B { capacity: 4 MVA }
    new_load Park { load: {2028: 1 MVA}; reach: {A: 2 km} }
    store Yard { at: (0 km, 0 km); transformers: [10 MVA]; value: 3 $/MVA }
    offer T { rating: 10 MVA; cost: 50 $; available: 1 }
    offer High { rating: 10 MVA; cost: 50 $; voltage_class: high }
    """,
)


def act(action, source, target, size=None, count=None, year=2027):
    cells = {"year": year, "action": action, "from": source, "to": target, "count": count, "size_mva": size}
    return {**cells, "voltage_class": None}


def serve(mva, name="A"):
    return [{"year": 2028, "new_load": "Park", "substation": name, "load_mva": mva}]


GOOD = [act("move load", "A", "B", 3), act("build feeder", "A", "Park", year=2028)]


def test_a_plan_is_priced_with_cash_and_credit_apart():
    verdict = check_text(
        SPEC, {"programme": [*GOOD, act("move transformer", "D", "Yard", 5)], "supply": serve(1)}
    )
    assert not verdict.violations
    assert verdict.objective == 20 + 7 + 6 - 15
    assert [(row["cash"], row["store_credit"]) for row in verdict.tables["years"]] == [(13, 15), (20, 0)]


@pytest.mark.parametrize(
    ("more", "code"),
    [
        ([act("move load", "A", "B", 0.1)], "reallocation-limit"),
        ([act("move load", "D", "B", 1)], "not-own-load"),
        ([act("move load", "B", "A", 1)], "shortfall"),
        ([act("move load", "A", "B", -1)], "impossible-action"),
        ([act("move load", "A", "Nowhere", 1)], "impossible-action"),
        ([act("move load", "A", "B", 0, year=1999)], "unknown-year"),
        ([act("demolish", None, "A")], "impossible-action"),
        ([act("build feeder", "A", "B", count=2)], "too-many-feeders"),
        ([act("build feeder", "A", "B", count=-1)], "impossible-action"),
        ([act("build feeder", "B", "A")], "impossible-action"),
        ([act("build substation", None, "A")], "impossible-action"),
        ([act("buy transformer", "T", "C")], "not-built"),
        ([act("buy transformer", "T", "D", count=2)], "impossible-action"),
        ([act("buy transformer", "T", "D", 99)], "impossible-action"),
        ([act("buy transformer", "High", "A")], "impossible-action"),
        ([act("buy transformer", "High", "B", count=2)], "too-many-transformers"),
        ([act("buy transformer", "High", "B", count=10**9)], "impossible-action"),
        ([act("move transformer", "Yard", "D", 11)], "impossible-action"),
        (
            [act("move transformer", "Yard", "D", 10), act("move transformer", "D", "B", 10)],
            "impossible-action",
        ),
        ([act("move transformer", "B", "Yard", 40)], "shortfall"),
    ],
)
def test_doctored_programmes(more, code):
    verdict = check_text(SPEC, {"programme": [*GOOD, *more], "supply": serve(1)})
    assert code in [note.code for note in verdict.violations]


@pytest.mark.parametrize(
    ("supply", "code"),
    [
        ([], "shortfall"),
        (serve(2), "oversupply"),
        (serve(6), "feeder-overload"),
        (serve(1, "B"), "impossible-action"),
    ],
)
def test_doctored_supply(supply, code):
    assert code in [note.code for note in check_text(SPEC, {"programme": GOOD, "supply": supply}).violations]


@pytest.mark.parametrize(
    ("firm", "code"),
    [
        ([("A", 24.01), ("B", 44)], "not-firm"),
        ([("A", 23.99), ("B", 44)], "understated"),
        ([("A", -1), ("B", 44)], "not-firm"),
        ([("A", 24)], "wrong-rows"),
        ([("A", 24), ("A", 24), ("B", 44)], "wrong-rows"),
        ([("A", 24), ("B", 44), ("Z", 1)], "unknown-name"),
    ],
)
def test_doctored_capacities(firm, code):
    plan = {"substations": [{"substation": name, "firm_mva": mva} for name, mva in firm]}
    assert [note.code for note in check_text(pair("capacity"), plan).violations] == [code]


def test_too_small_a_move_and_too_dear_a_plan():
    assert check_text(
        pair("reallocation"), {"moves": [{"from": "A", "to": "B", "moved_mva": 1.99}]}
    ).violations
    text = pair("transformers { budget: 10 $ }", more="offer T { rating: 20 MVA; cost: 11 $ }")
    verdict = check_text(text, {"programme": [act("buy transformer", "T", "A", year=None)]})
    assert [note.code for note in verdict.violations] == ["over-budget"]
