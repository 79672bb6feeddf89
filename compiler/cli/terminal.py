"""A result on the screen: each study's answer and proof first, then its tables."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from firmgrid.compiler.contract import Row, Table
from firmgrid.compiler.explanation import Note, figure, money
from firmgrid.compiler.output.cells import cell_text, heading
from firmgrid.compiler.output.comparison import comparisons
from firmgrid.compiler.result import Result, StudyResult
from firmgrid.dsl.render import printable, width

_COLOURS = {"optimal": "green", "evaluated": "green", "feasible": "cyan", "unknown": "yellow"}
_MOST_NOTES = 10
_LONGEST_CELL = 120


def console_on(out: TextIO) -> Console:
    columns = shutil.get_terminal_size().columns if out.isatty() else 120
    return Console(file=out, width=columns, markup=False, highlight=False, emoji=False)


def show_result(result: Result, out: TextIO) -> None:
    """A sweep shows each run's answer without its tables, since the comparison is what was asked for."""
    console = console_on(out)
    for entry in result.studies:
        _show_answer(console, entry, result.currency)
        for table in entry.layout if not entry.parameters else ():
            if table.preview and table.name != "baselines":
                show_table(console, table, entry.tables.get(table.name, ()), result.currency, table.preview)
        console.print()
    for comparison in comparisons(result):
        show_table(console, comparison.table, comparison.rows, result.currency, len(comparison.rows))
        console.print()


def _show_answer(console: Console, entry: StudyResult, currency: str) -> None:
    method = f" by {entry.method}" if entry.method else ""
    console.print(
        Text.assemble((printable(entry.title), "bold"), printable(f": {entry.model}{method}")), soft_wrap=True
    )
    if entry.headline:
        console.print(Text(printable(entry.headline), "bold"), soft_wrap=True)
    status = Text(entry.status, "bold " + _COLOURS.get(entry.status, "red"))
    console.print(Text.assemble(status, *(f" · {fact}" for fact in _facts(entry, currency))), soft_wrap=True)
    _show_notes(console, entry.explanation, "  - ", "")
    _show_notes(console, entry.warnings, "  warning: ", "yellow")


def _facts(entry: StudyResult, currency: str) -> list[str]:
    def amount(value: float) -> str:
        return money(value, currency) if entry.unit == currency else f"{figure(value)} {entry.unit}".strip()

    facts = [] if entry.objective is None else [amount(entry.objective)]
    if entry.status != "optimal" and entry.bound is not None:
        facts.append(f"bound {amount(entry.bound)}" + (f", gap {entry.gap:.2%}" if entry.gap else ""))
    elif entry.status == "feasible":
        facts.append("not proven best")
    elif entry.gap and entry.gap >= 1e-4:
        facts.append(f"within {entry.gap:.2%}")
    facts += ["checked"] * entry.verified
    return [*facts, f"{entry.seconds:.1f} s"] if entry.seconds else facts


def _show_notes(console: Console, notes: Sequence[Note], lead: str, style: str) -> None:
    for note in notes[:_MOST_NOTES]:
        lines = (
            map(printable, str(note).split("\n")) if note.code == "plugin-failed" else [printable(str(note))]
        )
        console.print(Text.assemble((lead, style), "\n".join(lines)), soft_wrap=True)
    if len(notes) > _MOST_NOTES:
        console.print(f"  … and {len(notes) - _MOST_NOTES:,} more, which --json and --out give", style="dim")


def show_table(console: Console, table: Table, rows: Sequence[Row], currency: str, most: int) -> None:
    """Columns that are empty in every row shown are left out. No number is ever cut to fit."""
    if not rows:
        return
    shown = rows[:most] if len(rows) > most + 1 else rows
    columns = [
        (column, [_clipped(printable(cell_text(row.get(column.name), column))) for row in shown])
        for column in table.columns
        if any(row.get(column.name) not in (None, "", []) for row in shown)
    ]
    console.print(Text.assemble("\n", (table.name, "bold"), (f": {table.doc}", "dim")), soft_wrap=True)
    if len(rows) == 1 and len(columns) > 5:
        for column, (cell,) in columns:
            console.print(f"  {heading(column, currency)}: {cell}", soft_wrap=True)
        return
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    narrowest, widths = 0, [max(map(width, cells)) for _, cells in columns]
    titles = [heading(column, currency) for column, _ in columns]
    roomy = sum(max(w, width(title)) + 2 for w, title in zip(widths, titles, strict=True)) <= console.width
    for (column, _), title, widest in zip(columns, titles, widths, strict=True):
        wordy = column.type in ("text", "list", "flag")
        least = max(min(widest, 16) if wordy else widest, *map(width, [title] if roomy else title.split()))
        narrowest += least + 2
        fixed = None if wordy and widest > least else least
        grid.add_column(
            title, justify="left" if wordy else "right", width=fixed, no_wrap=False, overflow="fold"
        )
    for cells in zip(*(cells for _, cells in columns), strict=True):
        grid.add_row(*map(Text, cells))
    for line in console.render_lines(
        grid, console.options.update_width(max(console.width, narrowest)), pad=False
    ):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        console.print(text, soft_wrap=True)
    if len(shown) < len(rows):
        console.print(f"… and {len(rows) - len(shown):,} more rows, which --json and --out give", style="dim")


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"
