"""What the checkers share in reading a plan's rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

from firmgrid.compiler import Note, Row
from firmgrid.dsl import listing


def roll_call(rows: Sequence[Row], column: str, names: Collection[str]) -> list[Note]:
    """Violations, unless the column holds each of the names exactly once."""
    counts, known = Counter(row[column] for row in rows), set(names)
    findings = [
        ("unknown-name", f"The study has no such {column}", [name for name in counts if name not in known]),
        ("repeated-row", f"More than one row for a {column}", [name for name in counts if counts[name] > 1]),
        ("missing-row", f"No row for a {column}", [name for name in names if name not in counts]),
    ]
    return [Note(code, f"{text}: {listing(found)}.") for code, text, found in findings if found]
