"""The searches that stand in for the one program in a large area, tried on small ones."""

import pytest

from benchmarks.generate.substations import area
from firmgrid.compiler.testing import solve_text
from firmgrid.plugins.substations.planning import methods, patches, stages


@pytest.fixture
def as_if_large(monkeypatch):
    """`auto` ends after its plan from the last year, which it makes two substations at a time."""
    monkeypatch.setattr(stages, "SMALL_AREA", 0)
    monkeypatch.setattr(patches, "_SIZE", 2)
    monkeypatch.setattr(methods, "_FEW_DECISIONS", 0)
    monkeypatch.setattr(methods, "_replan", lambda search, until: None)
    monkeypatch.setattr(methods, "_fits", lambda problem: False)
    monkeypatch.setattr(methods.yearwise, "_applies", lambda search: False)


@pytest.mark.usefixtures("as_if_large")
def test_planning_back_from_the_last_year_beats_planning_year_by_year():
    entry = solve_text(area("expansion", 9, 10, seed=1))
    (staged,) = entry.tables["baselines"]
    assert entry.verified
    assert entry.objective < 0.9 * staged["objective"]
    assert len({row["year"] for row in entry.tables["programme"]}) > 2


@pytest.mark.usefixtures("as_if_large")
def test_a_year_that_needs_more_than_the_last_still_gets_its_plan():
    entry = solve_text("""
        substation A { at: (0 km, 0 km); transformers: [10 MVA, 10 MVA]; load: {2030: 14 MVA, 2031: 5 MVA} }
        offer T { rating: 10 MVA; cost: 100 k$ }
        study plan: expansion { years: 2030..2031 }""")
    assert entry.verified
    assert entry.objective == pytest.approx(100_000)
