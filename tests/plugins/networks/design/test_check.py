"""The checker rejects doctored plans."""

import pytest

from firmgrid.compiler.testing import check_text
from tests.plugins.networks.design.specs import FORK, solved, spec


@pytest.fixture(scope="module")
def plan():
    return solved().tables


def building(*names):
    return {"built": [{"element": name, "needed_for": None} for name in names]}


def opening(*names):
    return {"open": [{"element": name} for name in names]}


def codes(text, plan):
    return {note.code for note in check_text(text, plan).violations}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (building("bc", "nowhere"), "unknown-name"),
        (building("bc", "Ga"), "unknown-name"),
        (building("bc", "bc"), "repeated-row"),
        (building(), "unknown-name"),
        (building("bc", "ac") | opening("bc", "ac"), "missing-row"),
        (opening(), "closed-loop"),
        (opening("bc", "bc"), "repeated-row"),
        (opening("bc", "Gc"), "wrong-step"),
        ({"faults": []}, "missing-row"),
        ({"switching": []}, "not-isolated"),
    ],
)
def test_a_doctored_plan_is_rejected(plan, change, code):
    assert code in codes(spec(), {**plan, **change})


def test_load_may_be_left_dark_only_at_its_price(plan):
    idle = {**plan, "switching": [row for row in plan["switching"] if row["action"] == "open"]}
    assert codes(spec(), idle) == {"unserved"}
    assert check_text(spec(options="unserved_cost: 2 $/kW"), idle).objective == 50_000 + 2 * 4000


@pytest.mark.parametrize(
    ("network", "options", "code"),
    [
        (FORK, "forbid: [bc]", "forbidden"),
        (FORK, "require: [ac]", "required"),
        (FORK, "budget: 49 k$", "over-budget"),
        (FORK, "min_voltage: 0.98 pu", "low-voltage"),
        (FORK.replace("4 MVA", "2.9 MVA"), "", "overload"),
        (FORK.replace("cost: 50 k$", "cost: 50 k$; switch: none"), "", "no-switch"),
        (FORK + "node d { load: 1 kW }", "unserved_cost: 1 $/kW", "unserved"),
    ],
)
def test_a_plan_is_held_to_its_study(plan, network, options, code):
    assert code in codes(spec(network, options), plan)


def test_rival_upgrades_are_rejected(plan):
    network = FORK + "line U: G -- a { cost: 1 $; replaces: Ga }\nline V: G -- a { cost: 2 $; replaces: Ga }"
    assert codes(spec(network), {**plan, **building("bc", "U", "V")}) == {"rival-upgrades"}


def test_a_plan_without_reasons_gets_them_from_its_switching(plan):
    (row,) = check_text(spec(), {**plan, **building("bc")}).tables["built"]
    assert sorted(row["needed_for"]) == ["Ga", "Gc", "ab"]
