"""The options that every study takes."""

from __future__ import annotations

from attrs import frozen

from firmgrid.dsl import Choice, Integer, Percent, Quantity, Text, field
from firmgrid.dsl.ir import StudyOptions


@frozen(kw_only=True)
class Settings(StudyOptions):
    """The options that every study takes."""

    method: str = field(Text(), "How to solve it. `auto` is the best way known for its size.", default="auto")
    time_limit: float = field(
        Quantity("s", above=0), "When to stop and give the best plan so far.", default=60.0
    )
    gap: float = field(
        Percent(most=1), "How near to a proven bound a plan must be to count as optimal.", default=1e-5
    )
    seed: int = field(Integer(most=2**31 - 1), "The seed of every random choice.", default=0)
    solver: str = field(Choice("cbc", "highs"), "The solver of linear and integer programs.", default="cbc")
