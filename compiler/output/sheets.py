"""A result as flat tables, which the CSV files and the workbook both hold."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from attrs import frozen

from firmgrid.compiler.contract import Column, Row, Table
from firmgrid.compiler.output.comparison import comparisons, run_keys, runs_by_study
from firmgrid.compiler.result import Result, StudyResult
from firmgrid.dsl.tables.formulas import disarm


@frozen
class Sheet:
    """One table of one study. The rows of all its runs stand together, ready for a pivot table."""

    study: str
    table: Table
    rows: Sequence[Row]


def sheets(result: Result) -> Iterator[Sheet]:
    compared = {comparison.study: comparison for comparison in comparisons(result)}
    for study, runs in runs_by_study(result).items():
        if study in compared:
            yield Sheet(study, compared[study].table, compared[study].rows)
        for table in {table.name: table for run in runs for table in tables_of(run)}.values():
            columns, keys = run_keys(runs, table.columns)
            rows = [
                {**key, **row}
                for run, key in zip(runs, keys, strict=True)
                for row in run.tables.get(table.name, ())
            ]
            yield Sheet(study, Table(table.name, table.doc, [*columns, *table.columns]), rows)


def tables_of(entry: StudyResult) -> list[Table]:
    """A result that was read from a file has no declarations, so its columns are told from its cells."""
    declared = {table.name: table for table in entry.layout if table.name in entry.tables}
    for name, rows in entry.tables.items():
        if name not in declared:
            names = dict.fromkeys(column for row in rows for column in row)
            declared[name] = Table(name, "", [column_like(n, [row.get(n) for row in rows]) for n in names])
    return list(declared.values())


def column_like(name: str, cells: Sequence[Any]) -> Column:
    numeric = all(cell is None or type(cell) in (int, float) for cell in cells)
    return Column(name, "number" if numeric else "text", "")


def flat(cell: Any) -> Any:
    return "; ".join(map(str, cell)) if isinstance(cell, list | tuple) else cell


def csv_bytes(sheet: Sheet) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    names = [column.name for column in sheet.table.columns]
    writer.writerow(map(disarm, names))
    writer.writerows([_csv_cell(flat(row.get(name))) for name in names] for row in sheet.rows)
    content = text.getvalue()
    # Without the mark Excel misreads accents; with it, some scripts misread the first heading.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", errors="replace")


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).lower()
    return disarm(cell) if isinstance(cell, str) else cell
