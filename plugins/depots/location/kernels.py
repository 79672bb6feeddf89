"""Compiles the inner loops. Only `auto` on a large problem comes here, so others never load Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit
from numba.extending import register_jitable

FunctionT = TypeVar("FunctionT", bound=Callable[..., object])


def kernel(function: FunctionT) -> FunctionT:
    """A loop that Python calls. It is compiled at its first call, and then kept on disk."""
    return cast(FunctionT, njit(cache=True, error_model="numpy")(function))


def part(function: FunctionT) -> FunctionT:
    """A function that only kernels of the same file call, which is quicker to compile."""
    return cast(FunctionT, register_jitable(error_model="numpy")(function))
