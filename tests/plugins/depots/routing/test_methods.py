"""Both methods against brute force, and the properties of the search on larger studies."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.agreement.routing import brute_force, instance
from benchmarks.generate.routing import routing_study
from firmgrid.compiler.testing import assert_sound, problem_of, solve_text
from firmgrid.plugins.depots.routing import auto, exact, pool, search


@pytest.fixture
def searching(monkeypatch):
    """`auto` searches however small the study, and gives up soon."""
    monkeypatch.setattr(auto, "_FEW_CUSTOMERS", 0)
    monkeypatch.setattr(search, "_PATIENCE", 1)


@pytest.mark.parametrize("seed", range(30))
def test_exact_equals_brute_force(seed):
    entry = solve_text(instance(seed), method="exact", solver="highs" if seed % 3 == 0 else "cbc")
    best = brute_force(seed)
    assert entry.status == ("infeasible" if best is None else "optimal")
    assert entry.objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_pricing_loses_no_route_that_matters(seed, monkeypatch):
    text = routing_study(7, 3, seed)
    monkeypatch.setattr(pool, "_BATCH", 10**6)
    whole = solve_text(text, method="exact")
    monkeypatch.setattr(pool, "_BATCH", 5)
    monkeypatch.setattr(exact, "_FIRST_ROUND", 2)
    priced = solve_text(text, method="exact")
    assert (priced.status, priced.objective) == ("optimal", pytest.approx(whole.objective))


@pytest.mark.usefixtures("searching")
@pytest.mark.parametrize("seed", range(30, 50))
def test_the_search_finds_small_optima_and_bounds_them(seed):
    entry, best = solve_text(instance(seed), time_limit=600), brute_force(seed)
    assert entry.objective == pytest.approx(best)
    assert best is None or entry.bound <= best + 1e-6


@pytest.mark.usefixtures("searching")
def test_the_search_is_repeatable_and_reaches_the_proven_optimum():
    entries = assert_sound(routing_study(11, 4, seed=1, spare=1.6), time_limit=600)
    assert entries["exact"].status == "optimal"
    assert entries["auto"].objective == pytest.approx(entries["exact"].objective)


@settings(max_examples=4)
@given(
    st.integers(45, 70), st.integers(3, 6), st.integers(0, 999), st.booleans(), st.sampled_from([1.05, 2.5])
)
def test_each_site_is_visited_once_within_the_stocks(sites, depots, seed, anywhere, spare):
    text = routing_study(sites, depots, seed, anywhere=anywhere, spare=spare)
    supply, entry = problem_of(text).supply, solve_text(text, time_limit=1)
    demand = {site.name: site.demand for site in supply.sites}
    stocks = {depot.name: depot.stock for depot in supply.depots}
    routes, placed = entry.tables["routes"], entry.tables["depots"]
    assert Counter(stop for route in routes for stop in route["stops"]) == Counter(
        f"P{n + 1}" for n in range(sites)
    )
    assert len({row["site"] for row in placed}) == len(placed)
    for row in placed:
        stops = [stop for route in routes if route["site"] == row["site"] for stop in route["stops"]]
        for resource, stock in zip(("poles", "drums"), stocks[row["depot"]], strict=True):
            assert sum(demand[stop][resource] for stop in stops) <= stock
    assert 0 < entry.bound <= entry.objective


def test_the_search_proves_that_stocks_cannot_be_shared_out():
    sites = "\n".join(f"site P{n} {{ at: ({n} km, 0 km); demand: {{poles: 2}} }}" for n in range(45))
    depots = "depot A { sites: [P0]; stock: {poles: 45} }\ndepot B { sites: [P44]; stock: {poles: 45} }"
    entry = solve_text(f"resource poles\n{sites}\n{depots}\nstudy plan: routing {{ travel_cost: 1 $/km }}")
    assert entry.status == "infeasible"
    assert "is 1 units short" in entry.explanation[0].message


@pytest.mark.parametrize("anywhere", [False, True])
def test_there_is_a_plan_however_short_the_time(anywhere):
    entry = solve_text(routing_study(60, 5, anywhere=anywhere, spare=1.05), time_limit=0.001)
    assert entry.status == "feasible"
