"""Investment equilibria of electricity markets with risk-averse investors."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from equilibrium.errors import InputError

if TYPE_CHECKING:
    from equilibrium.case import Case, load_case
    from equilibrium.figures.solution import plot
    from equilibrium.output.loading import load_solution
    from equilibrium.solution import Solution, Status
    from equilibrium.solving import solve
    from equilibrium.studies.calibration import calibrate
    from equilibrium.studies.compare import compare
    from equilibrium.studies.paper import study
    from equilibrium.studies.results import load_study
    from equilibrium.studies.sweep import sweep
    from equilibrium.validation import validate

__all__ = [
    "Case",
    "InputError",
    "Solution",
    "Status",
    "calibrate",
    "compare",
    "load_case",
    "load_solution",
    "load_study",
    "plot",
    "solve",
    "study",
    "sweep",
    "validate",
]

# Names load on first use, so that importing the package loads no numerical library.
_HOMES = {
    "Case": "case",
    "Solution": "solution",
    "Status": "solution",
    "calibrate": "studies.calibration",
    "compare": "studies.compare",
    "load_case": "case",
    "load_solution": "output.loading",
    "load_study": "studies.results",
    "plot": "figures.solution",
    "solve": "solving",
    "study": "studies.paper",
    "sweep": "studies.sweep",
    "validate": "validation",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("ldes-equilibrium")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
