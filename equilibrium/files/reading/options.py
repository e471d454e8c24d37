"""The keys that say which files to read, and how."""

from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator

from equilibrium.files import ranges, validators
from equilibrium.files.keys import Count, Positive, Section
from equilibrium.files.reading import spellings


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError("give an encoding such as utf-8, cp1252, cp1251 or gbk") from None
    return name


def _timezone(name: str) -> str:
    try:
        # CET may or may not keep summer time, and BST is not kept all year.
        if name.upper() in ("BST", "CET", "CEST"):
            raise ValueError(name)
        if spellings.offset_seconds(name) is None:
            ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            'give a zone such as "Europe/London", or an offset such as "+01:00"'
        ) from None
    return name


class FileOptions(Section):
    """What a file cannot always show by itself."""

    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    sheet: str | None = None
    header_row: Count | None = None
    decimal: Annotated[str, validators.one_of(".,")] | None = None
    date_order: Annotated[str, validators.one_of(spellings.ORDERS)] | None = None
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None
    time_marks: Annotated[str, validators.one_of(["start", "end"])] = "start"
    gaps: Annotated[str, validators.one_of(["refuse", "skip", "hold"])] = "refuse"
    rename: dict[str, str] = {}
    scale: dict[str, Positive] = {}


class SeriesFile(FileOptions):
    path: str


class Series(FileOptions):
    """Its options apply to every file that does not give its own."""

    file: Annotated[tuple[SeriesFile, ...], BeforeValidator(validators.files)] | None = None
    steps: Count | None = None
    step_hours: Annotated[float, BeforeValidator(ranges.STEP_HOURS.check)] | None = None
    years: Annotated[tuple[Count, ...], BeforeValidator(validators.distinct)] | None = None
