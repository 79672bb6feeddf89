"""What holds of every design, on generated networks."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.agreement.design import brute_force, instance
from benchmarks.generate.design import town
from firmgrid.compiler.program import Program
from firmgrid.compiler.testing import assert_sound, problem_of, solve_text
from firmgrid.plugins.networks.design.exact import formulate
from tests.plugins.networks.design.specs import built, spec

TOWNS = st.builds(
    town, st.integers(9, 16), st.just(10), st.integers(0, 30), st.sampled_from(["linear", "ac"])
)


@pytest.mark.parametrize("seed", range(37))
def test_exact_equals_brute_force(seed):
    result, optimum = solve_text(instance(seed), method="exact"), brute_force(seed)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(6, 16))
def test_the_program_over_all_faults_never_passes_the_optimum(seed):
    program, optimum = Program(), brute_force(seed)
    formulate(problem_of(instance(seed)), program)
    assert optimum is None or program.solve(nodes=50).bound <= optimum * (1 + 1e-6) + 1e-6


@pytest.mark.parametrize(("options", "cost"), [("", 50_000), ("min_voltage: 0.97 pu", 70_000)])
def test_the_program_over_all_faults_meets_the_optimum(options, cost):
    program, text = Program(), spec(options=f"physics: linear; {options}")
    formulate(problem_of(text), program)
    assert program.solve().objective == pytest.approx(cost) == solve_text(text).objective


@settings(max_examples=4, derandomize=True, deadline=None)
@given(TOWNS)
def test_every_method_is_sound_and_exact_is_cheapest(text):
    results = assert_sound(text)
    assert results["exact"].status == "optimal"
    assert results["exact"].objective == results["auto"].objective
    assert results["exact"].objective <= min(results["exchange"].objective, results["independent"].objective)


@settings(max_examples=4, derandomize=True, deadline=None)
@given(TOWNS)
def test_contingency_finds_nothing_dark_unless_an_element_is_dropped(text):
    result = solve_text(text)
    opened = {row["element"] for row in result.tables["open"]}

    def dark_with(names):
        def row(match):
            state = "yes" if match[1] in opened else "no"
            return f"{match[1]}{match[2]}{state}\n" if match[1] in names or match[1][0] == "L" else ""

        network = re.sub(r"^([LC]\d+)(.*\| )\d*\n", row, text, flags=re.MULTILINE)
        return solve_text(network.replace("cost [$]", "open").replace("design", "contingency")).objective

    names = set(built(result))
    assert dark_with(names) == 0
    assert all(dark_with(names - {name}) > 0 for name in names & opened)
    assert all(row["needed_for"] for row in result.tables["built"])


def test_a_search_of_regions_ends_at_the_proven_optimum():
    text = town(100, 110, seed=1)
    auto, exact = (solve_text(text, method=method) for method in ("auto", "exact"))
    assert auto.status == exact.status == "optimal"
    assert auto.objective == exact.objective
