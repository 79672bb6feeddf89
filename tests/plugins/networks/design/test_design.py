"""What each option and each kind of candidate does to the answer."""

import pytest

from firmgrid.compiler.testing import problem_of, solve_text
from firmgrid.dsl import SpecError
from tests.plugins.networks.design.specs import FORK, SPUR, built, solved, spec, told


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_one_tie_serves_every_fault_and_the_plan_says_which(solver):
    result = solved(solver=solver)
    assert (result.status, result.objective) == ("optimal", 50_000)
    assert result.tables["built"][0]["needed_for"] == ["Ga", "ab", "Gc"]
    assert [row["element"] for row in result.tables["open"]] == ["bc"]
    steps = [(row["action"], row["element"]) for row in result.tables["switching"] if row["fault"] == "Ga"]
    assert steps == [("open", "Ga"), ("open", "Ga"), ("close", "bc")]


def test_losses_can_rule_out_what_the_linear_form_allows():
    # With Gc out, c hangs on Ga, ab and bc: v² = 1 - 2 × 0.005 × (3 + 2 + 1), or 0.96954 pu without losses.
    assert built(solved(options="min_voltage: 0.9693 pu; physics: linear")) == ["bc"]
    result = solved(options="min_voltage: 0.9693 pu")
    assert (result.status, built(result)) == ("optimal", ["ac", "bc"])
    assert result.objective == result.bound > 50_000


def test_require_and_forbid():
    assert built(solved(options="forbid: [bc]")) == ["Gb", "ac"]
    result = solved(options="require: [ac]")
    assert {row["element"]: row["needed_for"] for row in result.tables["built"]} == {"bc": ["ab"], "ac": []}


def test_an_upgrade_takes_the_place_and_the_fault_of_its_element():
    network = FORK.replace("line Gc: G -- c", "line Gc: G -- c { rating: 2.5 MVA }")
    network += "line Heavy: G -- c { cost: 5 k$; replaces: Gc }"
    result = solved(network)
    assert built(result) == ["Heavy", "bc"]
    assert {row["fault"] for row in result.tables["faults"]} == {"Ga", "ab", "Heavy", "bc"}


def test_a_source_is_built_for_the_loss_of_another():
    network = FORK + "source Second { node: b; cost: 300 k$ }\nfault Blackout { out: [Grid] }"
    result = solved(network)
    assert built(result) == ["Second"]
    assert result.tables["built"][0]["needed_for"] == ["Blackout"]


def test_transformers_share_the_load_in_parallel():
    network = """
    defaults transformer { rating: 4 MVA; impedance: 6% }
    source Grid { node: HV }
    node HV
    node MV { load: 7 MW }
    transformer T1: HV -- MV
    transformer T2: HV -- MV
    transformer T3: HV -- MV { cost: 400 k$ }
    """
    result = solved(network)
    assert (result.status, built(result)) == ("optimal", ["T3"])


def test_two_faults_at_once_need_three_ways_in():
    result = solved(options="order: 2")
    assert built(result) == ["Gb", "ac", "bc"]
    assert len(result.tables["faults"]) == 6 + 15


def test_a_loop_carries_what_no_radial_state_can():
    network = """
    defaults node { voltage: 10 kV }
    defaults line { resistance: 0.2 ohm; rating: 2 MVA }
    source Grid { node: G }
    node G
    node a { load: 3 MW }
    line one: G -- a
    line two: G -- a
    line three: G -- a { cost: 10 k$ }
    """
    assert built(solved(network, "operation: meshed")) == ["three"]
    assert solved(network).status == "infeasible"


def test_a_spur_is_named_with_its_fault_and_the_way_out():
    result = solved(FORK + SPUR)
    assert result.status == "infeasible"
    assert told(result).startswith("Farm is 50 kW short when spur fails")
    assert "`unserved_cost`" in told(result)


@pytest.mark.parametrize("method", ["exchange", "independent"])
def test_a_heuristic_explains_but_proves_nothing(method):
    result = solved(FORK + SPUR, method=method)
    assert result.status == "unknown"
    assert "Farm" in told(result)


def test_a_limit_that_no_candidate_lifts_is_named():
    result = solved(FORK.replace("4 MVA", "2.5 MVA"), "forbid: [Gb]")
    assert result.status == "infeasible"
    assert "when Ga fails" in told(result) and "rating of Gc" in told(result)


@pytest.mark.parametrize(
    ("options", "elements", "cost"),
    [
        ("unserved_cost: 100 $/kW", ["bc"], 50_000 + 100 * 50),
        ("unserved_cost: 1 $/kW", [], 2050 + 1050 + 1000 + 50),
        ("unserved_cost: 100 $/kW; budget: 30 k$", ["ac"], 20_000 + 100 * (1050 + 50)),
    ],
)
def test_dark_load_is_traded_against_money(options, elements, cost):
    result = solved(FORK + SPUR, options)
    assert (result.status, built(result), result.objective) == ("optimal", elements, pytest.approx(cost))


def test_a_budget_that_is_too_small_says_what_is_needed():
    result = solved(options="budget: 30 k$")
    assert result.status == "infeasible"
    assert "at least $50,000" in told(result)


def test_zone_load_is_reported_and_can_be_limited():
    network = FORK.replace("line ab: a -- b", "line ab: a -- b { switch: none }")
    assert "zone-load" in {note.code for note in solved(network).warnings}
    assert "zone of fault ab holds 2,000 kW" in told(solved(network, "max_zone_load: 1 MW"))
    network += "line Switched: a -- b { cost: 9 k$; replaces: ab }"
    assert built(solved(network, "max_zone_load: 1 MW")) == ["Switched", "bc"]


def test_a_greenfield_network_without_impedances():
    network = "source Grid { node: G }\nnode G\nnode a { load: 1 kW }\nnode b { load: 1 kW }\n"
    network += "".join(f"line {a} -- {b} {{ cost: 1 k$ }}\n" for a, b in ["Ga", "ab", "bG"])
    assert solved(network).objective == 3000
    assert solved(network, "faults: []").objective == 2000


@pytest.mark.parametrize("method", ["auto", "exchange", "independent"])
@pytest.mark.parametrize("network", ["source Grid { node: G }\nnode G", FORK.replace("1 MW", "0 MW")])
def test_where_nothing_is_needed_nothing_is_built(network, method):
    result = solved(network, method=method)
    assert (result.objective, built(result)) == (0, [])


def test_watts_beside_gigawatts_and_huge_costs():
    network = FORK.replace("10 kV", "400 kV").replace("4 MVA", "4 GVA").replace("1 MW", "1 GW")
    network = network.replace("c { load: 1 GW", "c { load: 1 W").replace(" k$", "e9 $")
    result = solved(network)
    assert (result.status, result.objective) == ("optimal", 5e10)


@pytest.mark.parametrize(
    ("network", "options", "code"),
    [
        (FORK, "require: [Ga]", "not-a-candidate"),
        (FORK, "require: [bc]; forbid: [bc]", "contradiction"),
        (
            FORK + "line U: G -- a { cost: 1 $; replaces: Ga }\nline V: G -- a { cost: 2 $; replaces: Ga }",
            "require: [U, V]",
            "contradiction",
        ),
        ("node a", "", "no-source"),
    ],
)
def test_mistakes(network, options, code):
    with pytest.raises(SpecError) as raised:
        problem_of(spec(network, options))
    assert [diagnostic.code for diagnostic in raised.value.diagnostics] == [code]


def test_a_search_that_runs_out_of_time_claims_nothing():
    assert solve_text(spec(), time_limit=1e-9).status == "unknown"
