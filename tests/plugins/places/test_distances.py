import math
from types import SimpleNamespace

import pytest

from firmgrid.dsl import Point, SpecError
from firmgrid.plugins.places import DistanceOptions, Distances, Place
from firmgrid.plugins.places.records import Distance, Road

PLANE = {"A": Point(0, 0), "B": Point(3, 4), "C": None}


def matrix(points, links=(), metric="straight"):
    records = [kind(name="", ends=(a, b), length=km) for kind, a, b, km in links]
    case = SimpleNamespace(
        options=DistanceOptions(distance=metric), records=lambda kind: [r for r in records if type(r) is kind]
    )
    distances = Distances.of(case, [Place(name=name, at=at) for name, at in points.items()])
    return distances.matrix(list(points), list(points)).tolist()


def test_coordinates_serve_where_nothing_else_does():
    assert matrix(PLANE) == [[0, 5, math.inf], [5, 0, math.inf], [math.inf, math.inf, 0]]
    assert matrix(PLANE, metric="manhattan")[0][1] == 7


def test_a_stated_distance_outranks_roads_which_outrank_coordinates():
    roads = [(Road, "A", "J", 0), (Road, "J", "B", 9), (Road, "B", "J", 8), (Road, "B", "C", 1)]
    assert matrix(PLANE, roads)[0] == [0, 8, 9]
    assert [row[0] for row in matrix(PLANE, [*roads, (Distance, "C", "A", 20)])] == [0, 8, 20]


def test_a_place_off_the_roads_is_unreachable_unless_all_are():
    assert matrix(PLANE, [(Road, "A", "C", 1)])[0][1] == math.inf
    assert matrix(PLANE, [(Road, "X", "Y", 1)])[0][1] == 5


def test_the_great_circle_crosses_the_date_line():
    points = {"A": Point(179.5, 0, True), "B": Point(-179.5, 0, True), "Pole": Point(0, 90, True)}
    assert matrix(points)[0] == pytest.approx([0, 111.195, 10007.557], abs=1e-3)
    assert matrix(points, metric="manhattan")[0][1] == pytest.approx(111.195, abs=1e-3)


def test_conflicts_are_mistakes():
    assert matrix(PLANE, [(Distance, "A", "B", 2), (Distance, "B", "A", 2)])[0][1] == 2
    with pytest.raises(SpecError, match="3 km apart here, but 2 km"):
        matrix(PLANE, [(Distance, "A", "B", 2), (Distance, "B", "A", 3)])
    with pytest.raises(SpecError, match="latitude"):
        matrix({"A": Point(0, 0), "B": Point(1, 1, True)})
