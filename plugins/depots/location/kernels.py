"""Runs the inner loops as Python while that is quicker than loading Numba, and compiled from then on.

Both ways do the same arithmetic in the same order, so the moment of the switch never changes a plan.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

FunctionT = TypeVar("FunctionT", bound=Callable[..., object])

#: A call with an array larger than this is always compiled.
_LARGEST_ARRAY = 1_000
_parts: list[Callable[..., object]] = []
_seconds_left = 0.4


def kernel(function: FunctionT) -> FunctionT:
    """A loop over arrays that Python calls. Once compiled, it is kept on disk."""

    @wraps(function)
    def call(*arguments: Any) -> object:
        global _seconds_left
        if _seconds_left > 0 and all(getattr(a, "size", 1) <= _LARGEST_ARRAY for a in arguments):
            start = time.thread_time()
            answer = function(*arguments)
            _seconds_left -= time.thread_time() - start
            return answer
        _seconds_left = 0
        return _compiled(function)(*arguments)

    return cast(FunctionT, call)


def part(function: FunctionT) -> FunctionT:
    """A function that only kernels of the same file call."""
    _parts.append(function)
    return function


@cache
def _compiled(function: Callable[..., object]) -> Any:
    from numba import njit
    from numba.extending import register_jitable

    while _parts:
        register_jitable(error_model="numpy")(_parts.pop())
    return njit(cache=True, error_model="numpy")(function)
