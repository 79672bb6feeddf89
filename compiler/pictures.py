"""What a model may draw. A picture is data: the report decides colours, sizes and layout."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from attrs import Factory, frozen

from firmgrid.compiler.contract import Row
from firmgrid.dsl import Point

__all__ = ["Chart", "Map", "Picture", "Series", "Spot", "Stroke", "Tone", "View"]

#: What a mark means. `new` is something that the plan builds or does; `faint` is there but unused.
Tone: TypeAlias = Literal["plain", "faint", "good", "warn", "bad", "new", "dark"]


@frozen(kw_only=True)
class Spot:
    """A place. Without `at` it is laid out from the strokes. With an `outline`, its rings are filled.

    Spots and strokes of one `group` share a colour, which then replaces the tone's. `size` is relative to
    the other spots. `facts` show on hover, and are the feature's properties in GeoJSON.
    """

    name: str
    at: Point | None = None
    shape: Literal["dot", "square", "diamond"] = "dot"
    tone: Tone = "plain"
    group: str | None = None
    size: float | None = None
    outline: Sequence[Sequence[Point]] = ()
    facts: Row = Factory(dict)


@frozen(kw_only=True)
class Stroke:
    """A line through two or more spots, by name. `width` is relative to the other strokes."""

    name: str
    path: Sequence[str]
    tone: Tone = "plain"
    group: str | None = None
    width: float | None = None
    dashed: bool = False
    arrow: bool = False
    facts: Row = Factory(dict)


@frozen(kw_only=True)
class View:
    """A state of a map that the reader can pick, such as a fault or a year: the tones that differ."""

    name: str
    caption: str = ""
    spots: Mapping[str, Tone] = Factory(dict)
    strokes: Mapping[str, Tone] = Factory(dict)


@frozen(kw_only=True)
class Map:
    """Places and what joins them. `legend` says what each tone means, and `picker` what a view is."""

    title: str
    spots: Sequence[Spot]
    strokes: Sequence[Stroke] = ()
    legend: Mapping[Tone, str] = Factory(dict)
    picker: str = "View"
    views: Sequence[View] = ()
    #: The name of the view that shows at first, and so in print. Without it, the marks' own tones do.
    first_view: str | None = None
    #: What shapes, sizes and widths stand for, in a sentence or two.
    note: str = ""


@frozen(kw_only=True)
class Series:
    """One value for each label of a chart, or None. Series of one `panel` are drawn in one small chart."""

    name: str
    values: Sequence[float | None]
    tone: Tone | None = None
    panel: str | None = None


@frozen(kw_only=True)
class Chart:
    """Values by label. `$` in `unit` stands for the spec's currency."""

    title: str
    kind: Literal["bars", "stacked", "lines"]
    labels: Sequence[str]
    series: Sequence[Series]
    unit: str = ""


Picture: TypeAlias = Map | Chart
