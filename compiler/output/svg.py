"""What maps and charts share: markup, the width of text, round numbers and colours."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Sequence
from html import escape

from attrs import frozen

#: Every picture is this many units wide, and its text this many high.
WIDTH, FONT = 960, 13
#: From the palettes of Okabe and Ito and of Paul Tol, which colour-blind readers can tell apart.
PALETTE = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9",
    "#d55e00", "#332288", "#999933", "#882255", "#777777",
)  # fmt: skip


@frozen
class Key:
    """One entry of a legend. `paint` is the attribute that colours it."""

    text: str
    paint: str
    swatch: str = "block"


@frozen(kw_only=True)
class Figure:
    """A drawn picture. Only `svg` and the keys' `paint` are markup; the rest is text."""

    title: str
    svg: Sequence[str]
    keys: Sequence[Key] = ()
    notes: Sequence[str] = ()
    is_map: bool = False
    picker: str = ""
    #: Each view's name, caption and the numbers of its marks by tone, for the page's script.
    views: Sequence[tuple[str, str, dict[str, list[int]]]] = ()
    first_view: int | None = None


def painted(colour: str) -> str:
    return f'style="--own:{colour}"'


def toned(tone: str) -> str:
    return f'data-tone="{escape(tone)}"'


def opening(title: str, width: float, height: float) -> str:
    return f'<svg viewBox="0 0 {width:.0f} {height:.0f}" role="img" aria-label="{escape(title)}">'


def text(x: float, y: float, content: str, anchor: str = "start", kind: str = "") -> str:
    """`y` is the middle of the line."""
    return (
        f'<text x="{x:.1f}" y="{y + 0.35 * FONT:.1f}" class="{anchor} {kind}">{escape(content, False)}</text>'
    )


def hover(lines: Iterable[str]) -> str:
    """Browsers show it by themselves. The page's script shows it sooner and in better type."""
    return "<title>" + escape("\n".join(" ".join(line.split()) for line in lines), False) + "</title>"


def text_width(content: str) -> float:
    """A little more than any usual sans-serif font needs."""
    return FONT * sum(map(_advance, content))


def _advance(letter: str) -> float:
    if letter in "iljtf.,:;'|!() ":
        return 0.38
    if letter in "mwMW%@" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.75 if letter.isupper() else 0.64


def shortened(content: str, most: int = 28) -> str:
    """Long names tend to differ at their ends, so the middle goes."""
    return content if len(content) <= most else f"{content[: most // 2]}…{content[1 - most // 2 :]}"


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is not below `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))
