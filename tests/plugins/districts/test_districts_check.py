"""The checker of `districts` rejects doctored plans."""

import pytest

from firmgrid.compiler.testing import check_text
from tests.plugins.districts.maps import row_of


def verdict(zones, centres="A:w C:e", options=""):
    """Zones are written `A:w` or `A:w:0.5`, and centres `A:w`."""
    parts = [[*part.split(":"), None] for part in zones.split()]
    plan = {
        "zones": [{"zone": p[0], "district": p[1], "share": p[2] and float(p[2])} for p in parts],
        "districts": [dict(zip(("centre", "district"), c.split(":"), strict=True)) for c in centres.split()],
    }
    return check_text(row_of(10, 20, 20, 10, options=f"count: 2; {options}", fields="area: 1 km2"), plan)


def test_a_sound_plan_is_priced():
    assert verdict("A:w B:w C:e D:e").objective == 30
    assert verdict("A:w B:w:0.25 B:e:0.75 C:e D:e", options="split: yes").objective == 30


@pytest.mark.parametrize(
    ("zones", "centres", "options", "code"),
    [
        ("A:w B:w C:e", "A:w C:e", "", "zone-left-out"),
        ("A:w B:w C:e D:e X:e", "A:w C:e", "", "unknown-zone"),
        ("A:w B:w C:e D:x", "A:w C:e", "", "unknown-district"),
        ("A:w B:w C:e D:e D:e", "A:w C:e", "", "repeated-zone"),
        ("A:w B:w C:e D:e", "A:w C:e D:e", "", "repeated-district"),
        ("A:w B:w C:w D:w", "A:w", "", "wrong-count"),
        ("", "", "", "wrong-count"),
        ("A:w B:w C:e D:w", "A:w C:e", "", "not-connected"),
        ("A:w B:w C:e D:e", "A:w B:e", "", "centre-outside"),
        ("A:w B:w C:e D:e", "A:w C:e", "centres: [D]", "fixed-centre"),
        ("A:w B:e C:e D:e", "A:w C:e", "workload_tolerance: 66%", "unbalanced"),
        ("A:w B:e C:e D:e", "A:w C:e", "area_tolerance: 49%", "unbalanced"),
        ("A:w B:w:0.5 B:e:0.5 C:e D:e", "A:w C:e", "", "zone-split"),
        ("A:w B:w:0.5 C:e D:e", "A:w C:e", "split: yes", "wrong-share"),
        ("A:w B:w:2 B:e:-1 C:e D:e", "A:w C:e", "split: yes", "wrong-share"),
        ("A:w B:w:0.999 B:e:0.001 C:e D:e", "A:w C:e", "split: yes", "wrong-share"),
        ("A:w B:w:0.5 B:e:0.5 C:e D:e", "B:w B:e", "split: yes", "shared-centre"),
    ],
)
def test_a_doctored_plan_is_rejected(zones, centres, options, code):
    assert {note.code for note in verdict(zones, centres, options).violations} == {code}
