"""Sample results of no real model, since the output knows none."""

from random import Random

from firmgrid.compiler.contract import Column, Table
from firmgrid.compiler.pictures import Map, Spot, Stroke, View
from firmgrid.compiler.result import Result, StudyResult

LOADS = Table(
    "loads",
    "The load at each place.",
    [Column("place", "text", "Its name."), Column("load_mva", "number", "Its load.")],
)
ODD_NAMES = [
    "=1+1",
    "007",
    "#N/A",
    "@SUM(A1)",
    "</script><script>window.ran = 1</script>",
    '"><img src=x onerror="window.ran = 1">',
    "{{ 7 * 7 }} & Zoë",
]


def entry(name="plan", rows=(("North", 3.0),), **fields):
    usual = {"model": "toy", "method": "exact", "status": "optimal", "objective": 3.0, "unit": "MVA"}
    tables = {"loads": [{"place": place, "load_mva": load} for place, load in rows]}
    return StudyResult(name=name, **{**usual, "tables": tables, "layout": (LOADS,), **fields})


def result_of(*entries, **fields):
    return Result(spec="area.grid", studies=entries, **fields)


def feeders(count, places=None):
    """A radial network with spurs, and a view for the fault of each line."""
    random, places = Random(0), places or {}
    above = {n: n - 1 if random.random() < 0.8 else random.randrange(n) for n in range(1, count)}
    return Map(
        title="Feeders",
        spots=[
            Spot(name=f"N{n}", at=places.get(n), shape="dot" if n else "square", facts={"load_kw": 10 * n})
            for n in range(count)
        ],
        strokes=[Stroke(name=f"L{n}", path=(f"N{up}", f"N{n}")) for n, up in above.items()],
        legend={"bad": "Faulted", "dark": "Left dark", "new": "Built"},
        picker="Fault",
        views=[
            View(name=f"L{n}", caption=f"N{n} is dark.", spots={f"N{n}": "dark"}, strokes={f"L{n}": "bad"})
            for n in above
        ],
    )
