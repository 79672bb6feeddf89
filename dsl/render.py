"""A diagnostic as a person reads it: the place, the line, a caret and the fix."""

from __future__ import annotations

import unicodedata

from firmgrid.dsl.diagnostics import Diagnostic, Span

_WIDTH = 110


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        " " if c.isspace() else "?" if unicodedata.category(c) in ("Cc", "Cs") else c for c in text
    )


def width(text: str) -> int:
    """The columns that text takes in a terminal."""
    if text.isascii():
        return len(text)
    marks = sum(unicodedata.category(c) in ("Mn", "Me", "Cf") for c in text)
    return len(text) - marks + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def render(diagnostic: Diagnostic) -> str:
    """Plain text of several lines, of which the first names the mistake."""
    marks = [(diagnostic.span, "^", ""), *((span, "-", label) for span, label in diagnostic.others)]
    gutter = " " * max(len(str(span.line)) for span, _, _ in marks)
    lines = [f"{diagnostic.severity}[{diagnostic.code}]: {diagnostic.message}"]
    for span, mark, label in marks:
        if not span.file:
            continue
        excerpt = diagnostic.excerpts.get(span)
        lines.append(f"{gutter}--> {_place(span)}" + (f" ({label})" if label and not excerpt else ""))
        if excerpt:
            text, start, length = _clipped(*excerpt)
            under = " " * width(text[:start]) + mark * max(width(text[start : start + length]), 1)
            lines += [f"{span.line:>{len(gutter)}} | {text}".rstrip(), f"{gutter} | {under} {label}".rstrip()]
    if diagnostic.hint:
        lines.append(f"{gutter} = {diagnostic.hint}")
    return "\n".join(map(printable, lines))


def _place(span: Span) -> str:
    if not span.line:
        return span.file
    place = f"{span.file}:{span.line}:{span.column}"
    return f"{place} (row {span.line}, column {span.column})" if span.cell else place


def _clipped(text: str, start: int, length: int) -> tuple[str, int, int]:
    if len(text) > _WIDTH and start > _WIDTH // 2:
        text, start = "…" + text[start - _WIDTH // 2 :], _WIDTH // 2 + 1
    if len(text) > _WIDTH:
        text = text[:_WIDTH] + "…"
    return text, start, length
