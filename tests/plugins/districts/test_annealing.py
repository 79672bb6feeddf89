"""The compiled search."""

from benchmarks.generate.districts import spec
from firmgrid.compiler.testing import solve_text
from firmgrid.plugins.districts.districting import auto


def test_the_search_alone_comes_near_its_bound(monkeypatch):
    monkeypatch.setattr(auto, "_PROVABLE", 0)
    monkeypatch.setattr(auto, "_PATIENCE", 1)
    result = solve_text(spec(150, 5))
    assert result.verified and 0 < result.gap < 0.05
