"""The solvers: which are here, what fits them, and which `auto` takes."""

from dataclasses import dataclass

from kkt.solvers import ipopt, path
from kkt.solvers.programs import startup_fault
from kkt.solvers.result import RefusalError

NAMES = ("auto", "path", "ipopt", "embedded")
_PROGRAMS = {"path": path, "ipopt": ipopt}
_BUILT_IN = "built in"

# A larger market is better decomposed, so it is refused before its model is built.
_MOST_VARIABLES = {"embedded": 100_000, "ipopt": 20_000, "path": 100_000}


@dataclass(frozen=True)
class Finding:
    solver: str
    place: str | None  # None if the solver cannot be used
    note: str  # its limits if it is here, else what is wrong and how to get it
    is_broken: bool = False  # its program is there and does not run


def findings() -> list[Finding]:
    """Each solver, with any program tried to see that it starts."""
    return [_tried(_finding(solver)) for solver in NAMES[1:]]


def _tried(finding: Finding) -> Finding:
    if finding.place in (None, _BUILT_IN, ipopt.CYIPOPT):
        return finding
    if (fault := startup_fault(str(finding.place))) is None:
        return finding
    setting = _PROGRAMS[finding.solver].SETTING
    note = f"{fault} Install it again, or set {setting} to one that works."
    return Finding(finding.solver, None, note, is_broken=True)


def _finding(solver: str) -> Finding:
    limits = f"Takes up to {_MOST_VARIABLES[solver]:,} variables."
    if solver == "embedded":
        return Finding(solver, _BUILT_IN, limits)
    module = _PROGRAMS[solver]
    try:
        place = module.locate()
    except RefusalError as error:
        return Finding(solver, None, str(error))
    if place is None:
        return Finding(solver, None, module.HOW_TO_GET)
    if solver == "path" and not path.is_licensed():
        limits = path.DEMONSTRATION_LIMITS
    return Finding(solver, place, limits)


def size_refusal(solver: str, variables: int, nonzeros: int = 0) -> str | None:
    """Why a problem of this size does not fit the solver, and what to do; None if it fits.

    `nonzeros` counts the entries of the Jacobian. Nothing is built or run.
    """
    check_name(solver)
    if solver == "auto":
        solver = "embedded"
    if solver == "path" and not path.fits_licence(variables, nonzeros):
        fits_ours = size_refusal("embedded", variables) is None
        return path.DEMONSTRATION_LIMITS + " The embedded solver takes this size." * fits_ours
    if variables > _MOST_VARIABLES[solver]:
        limit = f"The {solver} solver takes up to {_MOST_VARIABLES[solver]:,} variables."
        if variables <= _MOST_VARIABLES["embedded"]:
            return f"{limit} The embedded solver takes this size."
        return f"{limit} Make the problem smaller, or decompose it."
    return None


def check_name(solver: str) -> None:
    if solver not in NAMES:
        raise RefusalError(f"There is no solver {solver!r}. Choose one of: {', '.join(NAMES)}.")


def check_present(solver: str) -> None:
    if solver != "auto" and (finding := _finding(solver)).place is None:
        raise RefusalError(
            f"The {solver} solver was not found. {finding.note} The embedded solver needs nothing "
            "installed."
        )


def automatic_choice(variables: int, nonzeros: int) -> tuple[str, str]:
    """The solver that `auto` takes, and why."""
    try:
        present = path.locate() is not None
    except RefusalError as error:
        return "embedded", f"Took the embedded solver, as PATH was not found: {error}"
    if not present:
        return "embedded", "Took the embedded solver, as PATH was not found."
    if size_refusal("path", variables, nonzeros):
        return "embedded", "Took the embedded solver, as the problem exceeds PATH's licence."
    return "path", "Took PATH."
