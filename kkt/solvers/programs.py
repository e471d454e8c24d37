"""Find and run solver programs, which read an NL file and write a SOL file.

Pyomo's plugins would run them too, but they share one stack of temporary files between threads,
pass Ipopt a path that it splits at a space, and drop the point of a run that ends in an error.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyomo.common import envvar

from kkt.market import Array
from kkt.solvers.problem import Outcome
from kkt.solvers.result import RefusalError

_VERSION_SECONDS = 20
_QUOTED_CHARACTERS = 300

# By the hundreds of AMPL's solve_result_num.
_ENDINGS = (
    "reported a solution",
    "reported a solution that may be inaccurate",
    "could not meet the conditions",
    "found its variables growing without limit",
    "reached a limit on its work",
    "stopped on a numerical error",
)


def find_program(name: str, setting: str) -> str | None:
    """The program that the environment variable `setting` names; else the first one on the search
    path, in IDAES's binary folder or in Pyomo's."""
    search_path = [Path(folder) for folder in os.get_exec_path() if folder]
    chosen = os.environ.get(setting, "").strip().strip('"')  # Windows's `set` keeps the quotes
    if not chosen:
        folders = [*search_path, _idaes_folder(), Path(envvar.PYOMO_CONFIG_DIR, "bin")]
        return _first_program(folder / name for folder in folders)
    place = Path(chosen).expanduser()
    by_name = [folder / place for folder in search_path if place.name == chosen]
    if found := _first_program([place / name, place, *by_name]):
        return found
    raise RefusalError(
        f"{setting} is {chosen!r}, which is neither a program nor a folder with {name} in it. "
        "Correct it or unset it."
    )


def _first_program(places: Iterable[Path]) -> str | None:
    """On Windows, `shutil.which` looks in the working folder before the one that it is given, and
    in Python 3.11 it adds no `.exe` to a path."""
    endings = [".exe", ".bat", ".cmd", ""] if sys.platform == "win32" else [""]
    files = (f"{place.absolute()}{ending}" for place in places for ending in endings)
    return next((f for f in files if os.access(f, os.X_OK) and Path(f).is_file()), None)


def _idaes_folder() -> Path:
    """Where `idaes get-extensions` puts its programs. Importing IDAES to ask takes seconds."""
    if data := os.environ.get("IDAES_DATA"):
        return Path(data, "bin")
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", ""), "idaes", "bin")
    return Path(os.path.expanduser("~"), ".idaes", "bin")  # noqa: PTH111 (works with no home)


def startup_fault(program: str) -> str | None:
    """What goes wrong when the program is asked for its version, if anything."""
    with TemporaryDirectory() as folder:
        code, printed = _call(program, ["-v"], folder, _VERSION_SECONDS)
    return None if code == 0 and printed else _fault(program, code, printed)


def run_program(
    program: str, files: Mapping[str, str], options: Sequence[str], columns: list[int], start: Array
) -> Outcome:
    """Solve `files["problem.nl"]` in a folder of its own. No answer leaves the start."""
    with TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="ascii", newline="\n")
        code, printed = _call(program, ["problem.nl", "-AMPL", *options], folder)
        x = start.copy()
        try:
            answer = Path(folder, "problem.sol").read_text(encoding="ascii", errors="replace")
            message, ending, x[columns] = _read_answer(answer, len(columns))
        except (OSError, ValueError, IndexError):
            return Outcome(start, 0, _fault(program, code, printed), failed=True)
    counted = re.search(r"(\d+) iterations", message) or re.search(
        r"Number of Iterations\.*: (\d+)", printed
    )
    headline = " ".join(message.strip().split("\n")[0].split()).rstrip(".")
    remark = f'The solver {ending}: "{headline}".'
    return Outcome(np.where(np.isfinite(x), x, start), int(counted[1]) if counted else 0, remark)


def _call(
    program: str, arguments: list[str], folder: str, seconds: float | None = None
) -> tuple[int | None, str]:
    """The exit status, or None if there is none; and what was printed."""
    try:
        done = subprocess.run(
            [program, *arguments],
            cwd=folder,
            env=_environment(program),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=seconds,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return None, str(error)
    return done.returncode, " ".join(done.stdout.split())


def _environment(program: str) -> dict[str, str]:
    """IDAES keeps libraries beside its programs, and `import idaes` ends these paths with that
    folder. Windows looks beside a program by itself."""
    environment = {k: v for k, v in os.environ.items() if k.lower() != "ipopt_options"}
    for name in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
        folders = [environment.get(name), str(Path(program).resolve().parent)]
        environment[name] = os.pathsep.join(filter(None, folders))
    return environment


def _fault(program: str, code: int | None, printed: str) -> str:
    if code is None:
        return f"{program} could not be run: {printed}."
    ending = f"was ended by signal {-code}" if code < 0 else f"ended with status {code}"
    quoted = f'"{printed[-_QUOTED_CHARACTERS:]}"' if printed else "nothing"
    return f"{program} {ending} and gave no answer. It printed {quoted}."


def _read_answer(text: str, size: int) -> tuple[str, str, list[float]]:
    """A SOL file's message, ending and point. After the message come a count of options, those
    options, four sizes, the duals and the point."""
    message, rest = re.split(r"^Options\s*$", text, maxsplit=1, flags=re.MULTILINE)
    words = rest.split()
    options = int(words[0])
    has_tolerance = options > 4  # which then counts as two options, and follows the sizes
    sizes = 1 + options - 2 * has_tolerance
    first = sizes + 4 + has_tolerance + int(words[sizes + 1])
    point = [float(word) for word in words[first : first + int(words[sizes + 3])]]
    if len(point) != size:
        raise ValueError("the point is missing or cut short")
    number = re.search(r"^objno \d+ ([1-5])?\d?\d\s*$", rest, flags=re.MULTILINE)
    return message, _ENDINGS[int(number[1] or 0)] if number else "stopped", point
