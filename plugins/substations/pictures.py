"""Pictures of an area: substations and ties by margin, and load against firm capacity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from firmgrid.compiler import Plan, Row
from firmgrid.compiler.pictures import Chart, Map, Picture, Series, Spot, Stroke, Tone
from firmgrid.plugins.substations.area import Area
from firmgrid.plugins.substations.records import Tie

#: A margin below this share of the load is thin.
_THIN = 0.05
_MOST_BARS = 40
_WORST_FIRST: tuple[Tone, ...] = ("faint", "bad", "warn", "good")

LEGEND: Mapping[Tone, str] = {
    "good": "margin of 5% or more",
    "warn": "margin under 5%",
    "bad": "load above firm capacity",
    "faint": "not in service",
}


def draw_capacity(area: Area, plan: Plan) -> list[Picture]:
    rows = plan["substations"]
    tones = margin_tones(rows)
    strokes = tie_strokes(area, tones)
    return [
        Map(title="Margins", spots=substation_spots(area, rows), strokes=strokes, legend=LEGEND),
        bars(rows),
    ]


def margin_tones(rows: Sequence[Row]) -> dict[str, Tone]:
    return {row["substation"]: _tone(row) for row in rows}


def tie_tone(tie: Tie, tones: Mapping[str, Tone]) -> Tone:
    """A tie takes the tone of its weaker end."""
    return min((tones[end] for end in tie.ends), key=_WORST_FIRST.index)


def substation_spots(area: Area, rows: Sequence[Row]) -> list[Spot]:
    return [
        Spot(
            name=row["substation"],
            at=area.substations[row["substation"]].at,
            shape="square",
            tone=_tone(row),
            size=row["load_mva"],
            facts={column: cell for column, cell in row.items() if column != "substation"},
        )
        for row in rows
    ]


def tie_strokes(area: Area, tones: Mapping[str, Tone]) -> list[Stroke]:
    return [
        Stroke(
            name=tie.name,
            path=end,
            tone=tie_tone(tie, tones),
            width=min(tie.capacity),
            dashed=not min(tie.capacity),
            facts={"capacity_mva": min(tie.capacity), "efficiency_pct": 100 * tie.efficiency},
        )
        for end, tie in area.ties.items()
        if end == tie.ends
    ]


def bars(rows: Sequence[Row]) -> Chart:
    shown = rows[:_MOST_BARS]
    which = "" if len(shown) == len(rows) else f", at the {len(shown)} weakest substations"
    return Chart(
        title=f"Load against firm capacity{which}",
        kind="bars",
        labels=[row["substation"] for row in shown],
        series=[
            Series(name="Load", values=[row["load_mva"] for row in shown]),
            Series(name="Firm capacity", values=[row["firm_mva"] for row in shown]),
        ],
        unit="MVA",
    )


def _tone(row: Row) -> Tone:
    if not row["load_mva"] and not row["firm_mva"]:
        return "faint"
    if row["margin_mva"] < 0:
        return "bad"
    return "warn" if row["margin_mva"] < _THIN * row["load_mva"] else "good"
