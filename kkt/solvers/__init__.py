"""Solvers for any square Pyomo MPEC model."""

from kkt.solvers.catalogue import size_refusal
from kkt.solvers.result import RefusalError, Result, Status
from kkt.solvers.several import solve_all
from kkt.solvers.solving import solve

__all__ = ["RefusalError", "Result", "Status", "size_refusal", "solve", "solve_all"]
