"""Numbers as spreadsheets write them: `25,5`, `1 250,5`, `1,250.5`. What reads two ways is refused."""

from __future__ import annotations

import re
from collections.abc import Sequence

from firmgrid.dsl.diagnostics import Diagnostic, SpecError
from firmgrid.dsl.limits import MAX_MISTAKES
from firmgrid.dsl.tables.grid import Grid, Stored

_SPACES = " '’\u00a0\u202f\u2009"
_NUMBER = re.compile(rf"(\D{{0,6}}?)([.,]?\d(?:[\d.,]|[{_SPACES}](?=\d))*+)(.*)", re.DOTALL)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_UNPLAIN = re.compile(rf"[,.{_SPACES}](?:(?<=,)|(?<=\.)\d++\.|(?<=\d[{_SPACES}])\d)")
_OTHER = {".": ",", ",": "."}
_NAMES = {"point": ".", "comma": ","}


def settle_decimals(grid: Grid, columns: Sequence[int], decimal: str | None) -> None:
    """Rewrite these columns' numbers with a decimal point and no grouping."""
    texts = [row[column] for column in columns for row in grid.rows[1:]]
    if decimal != "comma" and grid.delimiter != ";" and not _UNPLAIN.search("\n".join(texts)):
        return
    numbers = [
        None if isinstance(text, Stored) or _is_group(text) else _NUMBER.fullmatch(text) for text in texts
    ]
    marks = {_NAMES[decimal]} if decimal else {mark for n in numbers if n and (mark := _evident_mark(n[2]))}
    cells = [(row, column) for column in columns for row in range(1, len(grid.rows))]
    errors: list[Diagnostic] = []
    for (row, column), text, number in zip(cells, texts, numbers, strict=True):
        if number:
            mark = _mark_of(number[2], marks, bool(decimal), grid.delimiter)
            plain = mark and _plain(number[2], mark)
            settled = plain and number[1] + plain + number[3]
        else:
            settled = text if isinstance(text, Stored) else _group(text, marks, grid.delimiter)
        if settled is not None:
            grid.rows[row][column] = settled
        elif len(errors) < MAX_MISTAKES:
            errors.append(_refusal(text, number, decimal, grid, row, column))
    if errors:
        raise SpecError(*errors)


def _is_group(text: str) -> bool:
    """Whether a cell holds several values: a list, a map or a point."""
    return text[:1] in "[{(" or ";" in text or ", " in text or ".." in text


def _evident_mark(digits: str) -> str | None:
    """The decimal mark that a number shows by itself, if it shows one."""
    marks = re.findall("[.,]", digits)
    if not marks or _TWO_WAYS.fullmatch(digits):
        return None
    return _OTHER[marks[0]] if len(marks) > 1 and len(set(marks)) == 1 else marks[-1]


def _mark_of(digits: str, marks: set[str], stated: bool, delimiter: str | None) -> str | None:
    two_ways = _TWO_WAYS.fullmatch(digits)
    if not (two_ways or stated):
        return _evident_mark(digits) or "."
    if len(marks) == 1:
        return next(iter(marks))
    # Semicolons are what programs write where the decimal mark is a comma, and a point groups thousands.
    return "." if two_ways and two_ways[1] == "." and not marks and delimiter != ";" else None


def _plain(digits: str, mark: str) -> str | None:
    group = f"[{re.escape(_OTHER[mark])}{_SPACES}]"
    whole = rf"\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    if not re.fullmatch(rf"(?:{whole})(?:{re.escape(mark)}\d*)?", digits):
        return None
    return re.sub(group, "", digits).replace(mark, ".")


def _group(text: str, marks: set[str], delimiter: str | None) -> str | None:
    """In `[12,5; 25]` the comma is a decimal mark. In `[12,5]` it may be, unless the file's is a point."""
    if not re.search(r"\d,\d", text) or marks == {"."} or (delimiter == "," and not marks):
        return text
    if ";" in text or ", " in text:
        return re.sub(r"(?<=\d),(?=\d)", ".", text) if marks == {","} or not _TWO_WAYS.search(text) else None
    return None


def _refusal(
    text: str, number: re.Match[str] | None, decimal: str | None, grid: Grid, row: int, column: int
) -> Diagnostic:
    span = grid.span(row, column)
    if not number:
        hint = "part the values with `; `, or add the option { decimal: point } to the table"
        return Diagnostic("ambiguous-number", f"the commas in {text[:40]} can be read two ways", span, hint)
    if decimal or not _TWO_WAYS.fullmatch(number[2]):
        message = f"{text[:40]} is not a number" + (f" with a decimal {decimal}" if decimal else "")
        return Diagnostic("wrong-value", message, span)
    small, large = number[2].replace(",", "."), re.sub("[.,]", "", number[2])
    message = f"{number[2]} is ambiguous: it can be read two ways, as {float(small):g} or as {large}"
    hint = "add the option { decimal: comma } or { decimal: point } to the table"
    return Diagnostic("ambiguous-number", message, span, hint)
