"""A case: checked settings and series, from a file or from Python objects."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import FrozenInstanceError
from functools import cached_property
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from equilibrium.case import schema
from equilibrium.case.assignments import assign
from equilibrium.case.build import build_market
from equilibrium.case.faults import collecting, listed, refuse, shown
from equilibrium.case.references import columns_in_use, reference_faults
from equilibrium.case.rules import REFUSED, as_list, check_keys, table
from equilibrium.case.schema import Document, plain
from equilibrium.case.series import SeriesData
from equilibrium.case.tables import Table, frame_table, read_table
from equilibrium.errors import InputError
from kkt.market import Market

if TYPE_CHECKING:
    import pandas as pd

CASE_FILE = "case.toml"
SERIES_FILE = "series.parquet"

Keys = Mapping[str, Any]


class Case:
    """A checked, unchangeable description of a market.

    The arguments are the tables of a case file, each as an object or as a plain dict. `series` is
    a DataFrame in either layout, a path, or the keys of [series]; `steps` and `years` apply to all.
    """

    _document: Document
    _settings: schema.Settings
    _series: SeriesData | None
    _folder: Path  # where the paths in series.file start

    def __init__(
        self,
        *,
        name: str = "case",
        description: str | None = None,
        series: pd.DataFrame | str | PurePath | Keys | None = None,
        steps: int | None = None,
        years: Iterable[int] | None = None,
        scenarios: Mapping[str, Iterable[float]] | None = None,
        demand: schema.Demand | Keys | None = None,
        consumer: schema.Consumer | Keys | None = None,
        generators: Mapping[str, schema.Generator | Keys] | None = None,
        storage: Mapping[str, schema.Storage | Keys] | None = None,
        contracts: Mapping[str, schema.Contract | Keys] | None = None,
        **others: Any,
    ) -> None:
        series_keys = plain({"steps": steps, "years": years})
        tables = []
        if isinstance(series, str | PurePath):
            series = {"file": series}
        if isinstance(series, Mapping):
            series_keys = plain(series) | series_keys
        elif series is not None:
            tables = [frame_table(series)]
        document = {
            "format": schema.FORMAT,
            "name": name,
            "description": description,
            "series": series_keys or None,
            "scenarios": scenarios,
            "demand": demand,
            "consumer": consumer,
            "generators": generators,
            "storage": storage,
            "contracts": contracts,
        }
        self._check(plain(document | others), Path(), SeriesData(tables, None) if tables else None)

    @property
    def name(self) -> str:
        return self._settings.name

    @property
    def description(self) -> str | None:
        return self._settings.description

    def with_values(self, values: Keys) -> Case:
        """A copy with dotted keys set, all checked together. None removes a key or a table."""
        document, faults = assign(self._document, values)
        old_files, new_files = (table(d, "series").get("file") for d in (self._document, document))
        keeps_series = old_files == new_files and values.get("series", True) is not None
        case = object.__new__(Case)
        case._check(document, self._folder, self._series if keeps_series else None, faults)
        return case

    def without_contracts(self) -> Case:
        return self.with_values({"contracts": None})

    def risk_neutral(self) -> Case:
        """A copy in which every investor, and the consumer, is risk-neutral."""
        document = self.to_dict()
        technologies = table(document, "generators") | table(document, "storage")
        for agent in (table(document, "consumer"), *technologies.values()):
            agent.pop("risk", None)
        return self.with_values(document)

    def to_dict(self) -> Document:
        """A copy of the keys, nested as in a case file. It holds none of the series' values."""
        return plain(self._document)

    def to_market(self) -> Market:
        return self._market

    def save(self, folder: str | Path) -> None:
        """Write case.toml and the columns in use: enough to give exactly this market again."""
        import tomli_w

        folder, document = Path(folder), self.to_dict()
        folder.mkdir(parents=True, exist_ok=True)
        if self._series:
            self._series.write(folder / SERIES_FILE, columns_in_use(document))
            # The chosen years are now the file's scenarios.
            steps = table(document, "series").get("steps")
            document["series"] = plain({"file": SERIES_FILE, "steps": steps})
        (folder / CASE_FILE).write_text(tomli_w.dumps(document), encoding="utf-8")

    def __repr__(self) -> str:
        return f"<Case {self.name!r}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError("a Case cannot change: with_values gives a changed copy")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @cached_property
    def _market(self) -> Market:
        if self._series is None:
            return build_market(self._settings, [])
        steps = self._settings.series.steps if self._settings.series else None
        profiles = self._series.profiles(columns_in_use(self._document), steps)
        return build_market(self._settings, profiles)

    def _check(
        self,
        document: Document,
        folder: Path,
        series: SeriesData | None,
        earlier_faults: Sequence[str] = (),
        origin: str = "",
    ) -> None:
        """Become this case, or raise every fault in it. `series` is what is already read."""
        settings, masked, key_faults = check_keys(document)
        faults = [*earlier_faults, *(origin + fault for fault in key_faults)]
        if masked.get("format") is REFUSED:  # the other keys may mean something else
            refuse(fault for fault in faults if fault.startswith(f"{origin}format "))
        keys = table(masked, "series")
        tables = series.tables if series else ()
        with collecting(faults):
            tables = tables or _read_tables(masked, folder, origin)
        years = [int(year) for year in as_list(keys.get("years"))] or None
        if not tables or keys.get("years") is REFUSED:
            series = None
        elif series is None or series.years != years:
            series = SeriesData(tables, years)
        is_unread = series is None and bool(keys or masked.get("series") is REFUSED)
        refuse(faults + reference_faults(masked, series, is_unread, origin))
        vars(self).update(
            _document=document, _settings=settings, _series=series, _folder=folder.absolute()
        )


def load_case(source: str | Path, values: Keys | None = None) -> Case:
    """Read a case file, a folder with case.toml, or a bundled case by name.

    `values` are set by dotted key before anything is checked, so they can repair the case.
    """
    path = _locate(source)
    defaults = {"format": schema.FORMAT, "name": _default_name(path)}
    document, faults = assign(defaults | _read_toml(path), values or {})
    case = object.__new__(Case)
    case._check(document, path.parent, None, faults, origin=f"{path}: ")
    return case


def _default_name(path: Path) -> str:
    return path.resolve().parent.name if path.name == CASE_FILE else path.stem


def _locate(source: str | Path) -> Path:
    if not isinstance(source, str | Path):
        raise InputError(f"the case is {shown(source)}: give a path, or a bundled case's name")
    try:
        for path in (Path(source).expanduser() / CASE_FILE, Path(source).expanduser()):
            if path.is_file():
                return path
        is_folder = path.is_dir()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{source} cannot be opened ({error}): check the path") from None

    from equilibrium.case.bundled import bundled_names, bundled_path

    if str(source) in bundled_names():
        return bundled_path(str(source)) / CASE_FILE
    problem = f"holds no {CASE_FILE}" if is_folder else "does not exist"
    raise InputError(
        f"{source} {problem}: give a case file, a folder with {CASE_FILE}, "
        f"or a bundled case ({listed(bundled_names())})"
    )


def _read_toml(path: Path) -> Document:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the file") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text: give a TOML file, saved as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}; correct it there") from None


def _read_tables(document: Document, folder: Path, origin: str) -> tuple[Table, ...]:
    keys = table(document, "series")
    if keys and "file" not in keys:
        raise InputError(f"{origin}series.file is missing: name the file, or remove [series]")
    tables, faults = [], []
    for name in as_list(keys.get("file")):
        with collecting(faults):
            tables.append(read_table(folder / name))
    refuse(faults)
    return tuple(tables)
