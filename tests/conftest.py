from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside cases and data, which the project may not hold."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("needs the outside cases and data in ../shared")
    return SHARED
