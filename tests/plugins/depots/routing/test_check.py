import pytest

from firmgrid.compiler.testing import check_text
from tests.plugins.depots.routing.studies import BEST, SITES, VEHICLES, plan, study

GOOD = plan([["A", "B"]], [["C"]])


def codes(text, doctored):
    return {note.code for note in check_text(text, doctored).violations}


def test_a_plan_is_priced_and_described():
    verdict = check_text(study(f"{VEHICLES}; speed: 20 km/h"), GOOD)
    assert verdict.objective == BEST
    assert verdict.headline == (
        "Serve 3 sites on 2 routes of 18 km in all, from 2 depots at West and East. "
        "It costs $100: $50 for depots and $50 for routes."
    )
    route, depot = verdict.tables["routes"][0], verdict.tables["depots"][0]
    assert (route["length_km"], route["time_h"], route["load_pct"], route["cost"]) == (10, 2.5, 90, 27)
    assert (depot["sites_served"], depot["stock_used_pct"], depot["route_cost"]) == (2, 45, 27)


def test_an_idle_depot_is_paid_for():
    assert check_text(study(), plan([["A", "B"], ["C"]], [])).objective == 50 + 2 * 7 + 2 * (10 + 192)


@pytest.mark.parametrize(
    ("doctored", "code"),
    [
        (plan([["A"]], [["C"]]), "unvisited"),
        (plan([["A", "B"], ["A"]], [["C"]]), "revisited"),
        (plan([["A", "B", "C"]], []), "over-capacity"),
        (plan([["A"]], [["B"], ["C"]]), "over-stock"),
        (plan([["A", "B"], []], [["C"]]), "empty-route"),
        (plan([["A", "B", "Z"]], [["C"]]), "unknown-site"),
        (plan([["A", "B", 7]], [["C"]]), "unknown-site"),
        (plan([["A", "East", "B"]], [["C"]]), "needless-stop"),
        ({**GOOD, "depots": GOOD["depots"][:1]}, "no-depot"),
        ({**GOOD, "routes": [{**row, "depot": "Main"} for row in GOOD["routes"]]}, "no-depot"),
        ({**GOOD, "depots": GOOD["depots"] * 2}, "shared-site"),
    ],
)
def test_a_doctored_plan_is_rejected(doctored, code):
    assert codes(study(), doctored) == {code}


def test_an_empty_plan_is_rejected():
    assert codes(study(), {}) == {"unvisited", "depot-count"}


@pytest.mark.parametrize(("minutes", "violations"), [(150, set()), (149, {"over-time"})])
def test_time_counts_driving_and_stops(minutes, violations):
    assert codes(study(f"{VEHICLES}; speed: 20 km/h; max_route_time: {minutes} min"), GOOD) == violations


def test_a_leg_without_a_way_is_rejected():
    assert codes(study(sites=SITES.replace("at: (5 km, 0 km);", "")), GOOD) == {"unreachable"}
