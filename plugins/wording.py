"""Wording that the families' headlines and messages share."""

from __future__ import annotations


def counted(number: int, noun: str) -> str:
    """`1 fault`, `2,500 faults`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
