"""The report: one page that needs no other file."""

from __future__ import annotations

from html import escape

from firmgrid.compiler.result import Result


def report_html(result: Result) -> str:
    answers = (f"<h2>{escape(e.title)}</h2><p>{e.status}: {escape(e.headline)}</p>" for e in result.studies)
    return f'<!doctype html><meta charset="utf-8"><title>{escape(result.spec)}</title>{"".join(answers)}'
