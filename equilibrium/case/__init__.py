"""Cases: read from files or built in Python, checked, and turned into a Market."""

from equilibrium.case.assignments import parse_assignments
from equilibrium.case.case import Case, load_case
from equilibrium.case.schema import Consumer, Contract, Demand, Generator, Risk, Storage

__all__ = [
    "Case",
    "Consumer",
    "Contract",
    "Demand",
    "Generator",
    "Risk",
    "Storage",
    "load_case",
    "parse_assignments",
]
