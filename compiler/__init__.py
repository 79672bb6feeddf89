"""The Python API, and the names that a plugin builds on.

Three modules are public beside it: `program` for formulations, `pictures` for drawings, and `testing`.
"""

from firmgrid.compiler.contract import (
    Case,
    Column,
    Importer,
    Method,
    Model,
    Plan,
    Row,
    Run,
    Table,
    Verdict,
    lazy,
)
from firmgrid.compiler.explanation import Limit, Need, Note, Shortfall, figure, money

__all__ = [
    "Case",
    "Column",
    "Importer",
    "Limit",
    "Method",
    "Model",
    "Need",
    "Note",
    "Plan",
    "Row",
    "Run",
    "Shortfall",
    "Table",
    "Verdict",
    "figure",
    "lazy",
    "money",
]
