"""How numerical loops are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])

# No loop allocates, so reference counting is off; it would double the time to compile.
_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False}


def compiled(function: Function) -> Function:
    """A loop that Python calls. It is cached on disk and releases the interpreter's lock."""
    return cast(Function, njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """A loop that only compiled code calls. Calling it from Python would crash."""
    decorate = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
    return cast(Function, decorate(function))
