"""Investment equilibria of electricity markets with risk-averse investors."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from equilibrium.errors import InputError

if TYPE_CHECKING:
    from equilibrium.case import Case, load_case
    from equilibrium.output.loading import load_solution
    from equilibrium.solution import Solution, Status
    from equilibrium.solving import solve
    from equilibrium.studies.compare import compare
    from equilibrium.studies.sweep import sweep
    from equilibrium.validation import validate

__all__ = [
    "Case",
    "InputError",
    "Solution",
    "Status",
    "compare",
    "load_case",
    "load_solution",
    "solve",
    "sweep",
    "validate",
]

# Names load on first use, so that importing the package loads no numerical library.
_HOMES = {"load_solution": "output.loading", "Solution": "solution", "Status": "solution"}
_HOMES |= {"solve": "solving", "validate": "validation"}
_HOMES |= {"compare": "studies.compare", "sweep": "studies.sweep"}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("ldes-equilibrium")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'case')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
