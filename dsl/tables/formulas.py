"""A spreadsheet runs a CSV cell that begins with `=`. An apostrophe keeps it text, and is not read back."""

from __future__ import annotations

import re

_FORMULA = re.compile(r"'*[=+\-@]")
_AMOUNT = re.compile(r"[-+][0-9.]+(?:[eE][-+]?[0-9]+)?(?: ?[\w%/]+)?")


def disarm(text: str) -> str:
    return "'" + text if _FORMULA.match(text) and not _AMOUNT.fullmatch(text) else text


def rearm(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text
