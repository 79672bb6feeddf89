"""The checker prices a sound plan, and rejects every doctored one."""

import pytest

from firmgrid.compiler.testing import check_text
from tests.plugins.depots.location_specs import DEPOTS, SITES, best_plan, study


def codes(text, plan):
    return {violation.code for violation in check_text(text, plan).violations}


def test_a_sound_plan_is_priced_and_written_out():
    verdict = check_text(study(), best_plan())
    assert verdict.objective == pytest.approx(180)
    assert verdict.headline == "Place Big at A and Small at D. Shipping to 4 sites costs $180."
    big, small = verdict.tables["depots"]
    assert (big["shipping_cost"], big["sites_served"], big["stock_used_pct"]) == (120, 3, 100)
    assert small["stock_used_pct"] == pytest.approx(500 / 6)
    assert verdict.tables["resources"] == [
        {"resource": "poles", "demand": 15, "stock": 16, "shipping_cost": 180}
    ]
    assert [row["cost"] for row in verdict.tables["shipments"]] == [80, 60, 40, 0, 0]


def test_building_is_charged_only_for_what_is_placed():
    depots = DEPOTS.replace("{poles: 6}", "{poles: 6}; cost: 70 $; count: 2")
    verdict = check_text(study(depots), best_plan())
    assert verdict.objective == pytest.approx(250)
    assert "add Small at D" in verdict.headline


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "code"),
    [
        ("depots", 0, "depot", "Huge", "unknown-depot"),
        ("depots", 0, "site", "Z", "unknown-site"),
        ("depots", 0, "site", "C", "forbidden-site"),
        ("depots", 1, "site", "A", "shared-site"),
        ("depots", 1, "depot", "Big", "depot-count"),
        ("shipments", 0, "from", "B", "no-such-depot"),
        ("shipments", 0, "depot", "Small", "no-such-depot"),
        ("shipments", 0, "to", "Z", "unknown-site"),
        ("shipments", 0, "resource", "wire", "unknown-resource"),
        ("shipments", 0, "amount", -6, "negative-amount"),
        ("shipments", 0, "amount", 5.99, "unmet-demand"),
        ("shipments", 0, "amount", 6.01, "over-stock"),
    ],
)
def test_a_doctored_cell_is_caught(table, row, column, value, code):
    plan = best_plan()
    plan[table][row][column] = value
    assert code in codes(study(), plan)


def test_missing_and_repeated_rows_are_caught():
    assert codes(study(), {"depots": [], "shipments": []}) == {"depot-count", "unmet-demand"}
    plan = best_plan()
    plan["shipments"] *= 2
    assert codes(study(), plan) == {"over-stock"}


def test_a_split_site_breaks_single_source():
    assert codes(study(options="single_source: yes"), best_plan()) == {"split-source"}


def test_nothing_is_shipped_where_there_is_no_way():
    assert "unreachable" in codes(study(sites=SITES.replace("at: (10 km, 0 km); ", "")), best_plan())


def test_a_tiny_demand_beside_a_huge_one_must_still_be_met():
    sites = SITES + "site E { at: (1 km, 0 km); demand: {poles: 1e-9} }"
    assert codes(study(sites=sites), best_plan()) == {"unmet-demand"}
