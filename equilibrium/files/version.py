"""What is installed: the version that saved files record, and the code that workers must share."""

import hashlib
import sys
from functools import cache
from pathlib import Path

PACKAGES = ("equilibrium", "kkt")


def version() -> str:
    from importlib import metadata

    return metadata.version("ldes-equilibrium")


@cache
def installation() -> str:
    """The Python and our source, which changes far more often than the version."""
    digest = source_digest(Path(__file__).parents[2])
    return f"Python {sys.version_info.major}.{sys.version_info.minor} with source {digest}"


def source_digest(root: Path) -> str:
    """The same on any system, whatever its line endings and its order of files."""
    paths = (path for package in PACKAGES for path in (root / package).rglob("*.py"))
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in paths if path.is_file()):
        digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
