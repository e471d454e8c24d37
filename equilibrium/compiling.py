"""How numerical loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import float64, njit
from numba.extending import intrinsic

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


@intrinsic
def larger(_typing: Any, first: Any, second: Any) -> Any:
    """max() of two floats, in a form that LLVM can run across a vector register."""

    def emit(_context: Any, builder: Any, _signature: Any, pair: Any) -> Any:
        above = builder.fcmp_ordered(">", *pair, flags=["fast"])
        return builder.select(above, *pair, flags=["fast"])

    return float64(float64, float64), emit
