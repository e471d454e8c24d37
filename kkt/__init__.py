"""The equilibrium problem, stated apart from the methods that solve it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kkt.model import build_model
    from kkt.solvers import solve, solve_all

__all__ = ["build_model", "solve", "solve_all"]

# Names load on first use, so that the market's data types can be had without Pyomo.
_HOMES = {"build_model": "model", "solve": "solvers", "solve_all": "solvers"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
