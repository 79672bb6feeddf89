"""What holds of every depot study: against enumeration, the program, and SciPy's linear programming."""

import itertools
import re
from collections import Counter

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from benchmarks.agreement.depots import brute_force, instance
from benchmarks.generate.depots import depot_study
from firmgrid.compiler.testing import assert_sound, problem_of, solve_text
from firmgrid.plugins.depots.location import knapsacks, lanes, search
from firmgrid.plugins.depots.location.arrays import Arrays
from firmgrid.plugins.depots.location.transport import lay_out
from tests.plugins.depots.location_specs import METHODS

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("seed", range(40))
def test_small_studies_equal_brute_force(seed):
    optimum = brute_force(seed)
    for method in METHODS:
        result = solve_text(instance(seed), method=method)
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
            assert result.bound <= optimum * (1 + 1e-9)


@settings(max_examples=15)
@given(seeds)
def test_every_plan_meets_demand_within_stock_with_one_depot_to_a_site(seed):
    supply = problem_of(instance(seed)).supply
    for result in assert_sound(instance(seed)).values():
        if result.objective is None:
            continue
        sent, received = Counter(), Counter()
        for row in result.tables["shipments"]:
            sent[row["depot"], row["from"], row["resource"]] += row["amount"]
            received[row["to"], row["resource"]] += row["amount"]
        assert received == pytest.approx({(s.name, r): n for s in supply.sites for r, n in s.demand.items()})
        stocks = {depot.name: depot.stock for depot in supply.depots}
        assert all(amount <= stocks[name][int(r[1:])] + 1e-6 for (name, _, r), amount in sent.items())
        assert len({row["site"] for row in result.tables["depots"]}) == len(result.tables["depots"])


@settings(max_examples=10)
@given(seeds)
def test_renaming_reordering_and_units_leave_the_objective_alone(seed):
    text = instance(seed)
    changed = "\n".join(reversed(re.sub(r"\b([SDr])(\d)", r"x\2\1", text).splitlines()))
    changed = re.sub(r"(\d+) km", r"\g<1>e3 m", changed)
    before, after = solve_text(text), solve_text(changed)
    assert (after.status, after.objective or 0) == (
        before.status,
        pytest.approx(before.objective or 0, rel=2e-5),
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("size", "options", "cost"),
    [
        ((3, 8, 2), "", ""),
        ((5, 8, 2), "", "; cost: 600 $"),
        ((3, 10, 1), "single_source: yes", ""),
        ((4, 7, 2), "single_source: yes", "; cost: 300 $"),
    ],
)
def test_the_search_agrees_with_the_program(seed, size, options, cost):
    text = depot_study(*size, seed, options, spare=1.7 if cost else 1.1).replace("} }", f"}}{cost} }}")
    auto, exact = (solve_text(text, method=method) for method in METHODS)
    assert auto.status == exact.status == "optimal"
    assert auto.objective == pytest.approx(exact.objective, rel=2e-5)


@pytest.mark.parametrize("seed", range(3))
def test_branching_on_lanes_agrees_with_the_solver(seed, monkeypatch):
    sites = iter(range(1, 5))
    text = depot_study(4, 25, 1, seed, "single_source: yes", spare=1.0)
    text = re.sub(r"\} \}", lambda _: f"}}; sites: [P{next(sites)}] }}", text)
    branched = solve_text(text)
    monkeypatch.setattr(lanes, "_MOST_BRANCHES", 0)
    solved = solve_text(text, solver="highs" if seed else "cbc")
    assert branched.status == solved.status == "optimal"
    assert branched.objective == pytest.approx(solved.objective, rel=2e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_reduced_program_loses_no_optimum(seed, monkeypatch):
    monkeypatch.setattr(search, "_MANY_DEPOTS", 0)
    monkeypatch.setattr(search, "_ROOT", [search.Effort(steps=4, patience=2, size=1.0)])
    text = re.sub(r"(depot .*\n)+", "depot D { count: 4; cost: 900 $ }\n", depot_study(1, 9, 2, seed))
    auto, exact = (solve_text(text, method=method) for method in METHODS)
    assert (auto.status, auto.objective) == ("optimal", pytest.approx(exact.objective, rel=2e-5))


@settings(max_examples=10)
@given(seeds, st.sampled_from([1.0, 1.3]))
def test_shipments_are_the_cheapest_from_any_prices(seed, spare):
    arrays, rng = Arrays.of(problem_of(depot_study(6, 30, 1, seed, spare=spare))), np.random.default_rng(seed)
    berths = arrays.seat(rng.random(len(arrays.kind)))
    km, stock = arrays.km[arrays.site[berths]], arrays.stock[arrays.kind[berths], 0]
    depots, customers = km.shape
    sent, received = np.kron(np.eye(depots), np.ones(customers)), np.tile(np.eye(customers), depots)
    optimum = arrays.rate[0] * linprog(km.ravel(), sent, stock, received, arrays.demand[0]).fun
    for prices in (None, 50 * rng.random((1, depots))):
        assert lay_out(arrays, berths, prices).cost == pytest.approx(optimum)


@settings(max_examples=10)
@given(seeds)
def test_earnings_are_the_best_knapsacks(seed):
    arrays = Arrays.of(problem_of(depot_study(3, 8, 2, seed)))
    radius = np.random.default_rng(seed).uniform(0, 80, arrays.demand.shape)
    berths = np.arange(len(arrays.kind))
    at_once = knapsacks.earnings(arrays, radius, berths)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(knapsacks, "_SMALL", 0)
        looped = knapsacks.earnings(arrays, radius, berths)
    assert all(np.allclose(a, b) for a, b in zip(at_once, looped, strict=True))
    subsets = np.array(list(itertools.product([0, 1], repeat=len(arrays.customers))))
    whole = knapsacks.earnings(evolve(arrays, single_source=True), radius, berths)[0]
    for berth in berths:
        values = subsets @ (arrays.weight * (radius - arrays.km[arrays.site[berth]])).T
        fits = subsets @ arrays.demand.T <= arrays.stock[arrays.kind[berth]]
        assert whole[berth] == pytest.approx((values * fits).max(axis=0).sum())
