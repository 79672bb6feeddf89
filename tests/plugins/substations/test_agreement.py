"""Every exact method against enumeration, and the properties that hold of any area."""

import random
import re
from importlib import import_module

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.agreement.capacity import dropped
from benchmarks.agreement.tiny_area import text_of, tiny
from benchmarks.generate.substations import area
from firmgrid.compiler.testing import assert_sound, solve_text
from firmgrid.plugins.substations.planning import methods, stages
from tests.plugins.substations.areas import by_name

MODELS = ["capacity", "reallocation", "feeders", "transformers", "expansion"]
seeds = st.integers(0, 10**6)


def some(count):
    return settings(max_examples=count, deadline=None, derandomize=True, database=None)


def close(value):
    return None if value is None else pytest.approx(value, rel=2e-5, abs=1e-5)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_exact_equals_brute_force(model, seed):
    module = import_module(f"benchmarks.agreement.{model}")
    entry = solve_text(module.instance(seed), method="exact", solver=("cbc", "highs")[seed % 2])
    best = module.brute_force(seed)
    assert entry.status == ("infeasible" if best is None else "optimal")
    assert entry.objective == close(best)


@pytest.mark.parametrize("model", MODELS)
@some(6)
@given(seed=seeds)
def test_every_method_is_sound(model, seed):
    entries = assert_sound(text_of(tiny(model, seed)))
    if "staged" in entries and entries["staged"].objective is not None:
        assert entries["exact"].objective <= entries["staged"].objective + 1e-6


@some(25)
@given(seeds)
def test_firm_capacity_harms_nobody_and_any_more_does(seed):
    small = tiny("capacity", seed)
    firm = by_name(solve_text(text_of(small)), "firm_mva")
    for place in small.substations:
        name = place.name
        least = dropped(small, {name: 0.0})
        at, above = (dropped(small, {name: firm[name] + step}) for step in (0, 1e-4))
        assert all(at[other] <= least[other] + 1e-7 for other in at)
        overloaded = firm[name] + 1e-4 > min(sum(place.units), place.feeder_capacity or 1e4)
        assert overloaded or any(above[other] > least[other] + 1e-6 for other in above)


@some(20)
@given(seeds, st.integers(1, 5))
def test_more_tie_capacity_never_makes_reallocation_dearer(seed, more):
    small = tiny("reallocation", seed)
    before = solve_text(text_of(small)).objective
    for tie in small.ties[::2]:
        tie.capacity = (tie.capacity[0] + more, tie.capacity[1] + more)
    after = solve_text(text_of(small)).objective
    assert before is None or after <= before + 1e-6


@pytest.mark.parametrize("model", MODELS)
@some(4)
@given(seed=seeds)
def test_names_order_and_units_change_no_objective(model, seed):
    text = text_of(tiny(model, seed))
    lines = re.sub(r"\bS(\d)", lambda found: f"Östra-{9 - int(found[1])}", text).splitlines()
    random.Random(seed).shuffle(lines)
    other = re.sub(r"([\d.]+) MVA", lambda found: f"{float(found[1]) * 1000:.6f} kVA", "\n".join(lines))
    assert solve_text(other).objective == close(solve_text(text).objective)


@pytest.mark.parametrize("power", [1e-7, 1e4])
@pytest.mark.parametrize("seed", range(3))
def test_scale_changes_no_plan(seed, power):
    text = text_of(tiny("expansion", seed))
    scaled = re.sub(r"([\d.]+) MVA", lambda found: f"{float(found[1]) * power:.12g} MVA", text)
    scaled = re.sub(r"([\d.]+) \$/MVA", lambda found: f"{float(found[1]) / power:.12g} $/MVA", scaled)
    assert solve_text(scaled).objective == close(solve_text(text).objective)


@some(8)
@given(seeds)
def test_units_are_conserved(seed):
    small = tiny("transformers", seed)
    entry = solve_text(text_of(small))
    if entry.objective is not None:
        rows, last = entry.tables["programme"], 2029 + small.years
        gained = sum(
            row["count"] * row["size_mva"] * (row["to"].startswith("S") - row["from"].startswith("S"))
            for row in rows
        )
        held = sum(sum(row["transformers_mva"]) for row in entry.tables["substations"] if row["year"] == last)
        assert held == sum(sum(place.units) for place in small.substations) + gained


@pytest.mark.parametrize("small_area", [0, 20])
@pytest.mark.parametrize("seed", range(5))
def test_the_search_and_its_bounds_agree_with_the_one_program(seed, small_area, monkeypatch):
    text = area("expansion", 3, 3, seed) if seed == 0 else text_of(tiny("expansion", seed))
    best = solve_text(text, method="exact").objective
    monkeypatch.setattr(methods, "_FEW_DECISIONS", 0)
    monkeypatch.setattr(stages, "SMALL_AREA", small_area)
    assert solve_text(text).objective == close(best)
