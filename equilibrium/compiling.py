"""How numerical loops are compiled and cached."""

import gc
import hashlib
import inspect
import logging
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., object])

logger = logging.getLogger(__name__)

# No loop allocates, so reference counting is off; it would double the time to compile.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function, fastmath: bool = True) -> Function:
    """A loop that Python calls. It is cached on disk and releases the interpreter's lock."""
    # Numba checks only this function's file for changes, so the name stands for its neighbours.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    dispatcher = njit(fastmath=fastmath, **_OPTIONS)(function)
    try:
        dispatcher.enable_caching()  # beside the source, or else in the user's cache folder
    except RuntimeError:
        _say_once("Compiled code cannot be saved. Set NUMBA_CACHE_DIR to a folder you can write.")
    return cast(Function, dispatcher)


def compiled_exactly(function: Function) -> Function:
    """As `compiled`, with arithmetic in the order written and infinities allowed."""
    return compiled(function, fastmath=False)


def inner(function: Function, inline: bool = False) -> Function:
    """A loop that only compiled code calls. Calling it from Python would crash."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
    return cast(Function, njit(fastmath=True, pipeline_class=_Inner, **options)(function))


def inlined(function: Function) -> Function:
    """As `inner`, for work so short that a call would outweigh it."""
    return inner(function, inline=True)


class _Inner(Compiler):
    """Leaves optimisation to the outermost caller. Repeating it at each depth doubles the time."""

    def compile_extra(self, function: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        # These names are Numba's own. Should they change, compiling only gets slower.
        if hasattr(library, "_shared_module") and hasattr(library, "_final_module"):
            library._optimize_final_module = lambda: _keep_for_linking_only(library)
            add = library.add_ir_module
            library.add_ir_module = lambda module: add(_kept_small(module))
        self.state.library = library
        return super().compile_extra(function)


def _kept_small(module: Any) -> Any:
    """Unrolling loops, or copying them into their callers, costs seconds to compile."""
    for function in module.functions:
        if not function.is_declaration and function.linkage != "internal":
            function.attributes.add("optsize")
            if "equilibrium" in function.name and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
    return module


def _keep_for_linking_only(library: Any) -> None:
    """Callers link a copy, and machine code made from the module itself would displace theirs."""
    library._shared_module = library._final_module.clone()
    for module, linkage in [
        (library._shared_module, "linkonce_odr"),
        (library._final_module, "available_externally"),
    ]:
        for function in module.functions:
            if not function.is_declaration and function.linkage.name != "internal":
                function.linkage = linkage


class _Watcher(event.Listener):
    """Announces compilation and times it. Numba compiles in one thread at a time."""

    depth, seconds = 0, 0.0

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("equilibrium."):
            _say_once("Compiling for this machine. It takes some seconds, on the first run only.")
        if not self.depth:
            self.began, self.collecting = time.perf_counter(), gc.isenabled()
            gc.disable()  # the compiler makes millions of objects, and little garbage
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.seconds += time.perf_counter() - self.began
            if self.collecting:
                gc.enable()


_watcher = _Watcher()
event.register("numba:compile", _watcher)


def seconds_compiling() -> float:
    """So far in this process."""
    return _watcher.seconds


@cache
def _say_once(message: str) -> None:
    logger.info(message)


@cache
def _digest(folder: Path) -> str:
    sources = [Path(__file__), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
