"""report.html: one file that needs no network, no script and no other file."""

import base64
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from equilibrium.case.document import table
from equilibrium.reports.figures.catalogue import charts
from equilibrium.reports.findings import REGIMES, TRANSFER, findings, verdict
from equilibrium.studies.records import CHANGES, Role
from equilibrium.studies.results import StudyTables
from equilibrium.studies.wording import percent

MOST_GAPS = 60  # rows; points.csv has them all


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def render(study: StudyTables, stems: Mapping[int, Path]) -> str:
    """`stems` are the paths of each figure's files, without their endings."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    points = study.points
    figures = [
        {
            "number": number,
            "chart": chart,
            "name": stems[number].name,
            "png": _embedded(stems[number].with_suffix(".png"), "image/png"),
            "csv": _embedded(stems[number].with_suffix(".csv"), "text/csv"),
        }
        for number, chart in charts(study).items()
    ]
    return environment.get_template("report.html.j2").render(
        metadata=study.metadata,
        findings=findings(study.metadata, points)[:-1],
        verdict=verdict(study.metadata, points),
        is_complete=study.is_complete,
        calibrations=list(_calibrations(study, points)),
        gaps=_gaps(points),
        figures=figures,
        inputs=[_plan(study), *_inputs(study.case.to_dict())],
    )


def _embedded(path: Path, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode('ascii')}"


def _cell(value: float, form: str, scale: float = 1.0, absent: str = "-") -> str:
    return absent if math.isnan(value) else format(value * scale, form)


def _rate(rate: float | None) -> str:
    return "none" if rate is None or math.isnan(rate) else percent(rate)


def _calibrations(study: StudyTables, points: pd.DataFrame) -> Iterator[Table]:
    merchant = study.metadata.references(points).iloc[1]
    header = ["Cap", "Sharing", "Restores", "Floor, %", "Capacity, MW", "Risk premium, points"]
    header += ["Transfer", "Social welfare", "Consumer welfare", "Consumer, risk-adjusted"]
    calibrated = points[points["role"].isin([Role.RESTORING, Role.NEAREST])]
    for pricing, found in calibrated.groupby("pricing", sort=False):
        rows = [
            [
                _rate(row["cap_rate"]),
                percent(row["sharing"]),
                _restores(row),
                _cell(row["floor_rate"], "z.2f", 100, "no contract"),
                _cell(row["capacity_mw"], "z,.1f"),
                _cell(row["risk_premium"] if row["built"] else math.nan, "z.2f", 100),
                _cell(row[TRANSFER], "z,.1f", 1e-6),
                *(_cell(row[name] - merchant[name], "+z,.1f", 1e-6) for name in CHANGES),
            ]
            for _, row in found.iterrows()
        ]
        yield Table(REGIMES[str(pricing)], header, rows)


def _restores(row: pd.Series) -> str:
    if row["status"] != "solved":
        return "not converged"
    if row["role"] == Role.NEAREST:
        return "no"
    return "yes" if row["firm"] else "not firmly"


def _gaps(points: pd.DataFrame) -> Table | None:
    gaps = points[points["status"] != "solved"].sort_values("status", kind="stable")
    header = ["Point", "Status", "Pricing", "Floor", "Cap", "Sharing", "Weight", "Residual"]
    rows = [
        [
            str(point),
            row["status"].replace("_", " "),
            row["pricing"].replace("_", " ") or "no contract",
            *(_rate(row[name]) for name in ("floor_rate", "cap_rate", "sharing")),
            f"{row['expectation_weight']:g}",
            _cell(row["residual"], ".1e"),
        ]
        for point, row in gaps.head(MOST_GAPS).iterrows()
    ]
    part = f" (the first {MOST_GAPS} of {len(gaps)})" if len(gaps) > MOST_GAPS else ""
    return Table(f"Points with no equilibrium{part}", header, rows) if rows else None


def _plan(study: StudyTables) -> Table:
    metadata, plan = study.metadata, study.metadata.plan
    lists = {
        "Technology": [metadata.technology],
        "Scenarios": [f"{metadata.scenarios:,}"],
        "Floors": map(_rate, plan.floors),
        "Caps": map(_rate, plan.caps),
        "Sharing": map(percent, plan.sharing),
        "Pricing": (name.replace("_", " ") for name in plan.pricing),
        "Expectation weights, with no contract": map("{:g}".format, plan.weights),
        "Investor's bargaining power": [f"{metadata.investor_bargaining_power:g}"],
        "Bargaining powers in figure 8": map("{:g}".format, plan.bargaining_powers),
    }
    rows = [[name, ", ".join(values)] for name, values in lists.items()]
    return Table("The study", ["Setting", "Values"], rows)


def _inputs(document: dict[str, Any]) -> Iterator[Table]:
    for kind in ("generators", "storage"):
        if plants := {name: dict(_flat(keys)) for name, keys in table(document, kind).items()}:
            keys = dict.fromkeys(key for plant in plants.values() for key in plant)
            rows = [[key, *(plant.get(key, "") for plant in plants.values())] for key in keys]
            yield Table(kind.capitalize(), ["Key", *plants], rows)
    shown_elsewhere = ("format", "name", "description", "generators", "storage")
    rest = {key: value for key, value in document.items() if key not in shown_elsewhere}
    yield Table("The rest of the case", ["Key", "Value"], [list(pair) for pair in _flat(rest)])


def _flat(keys: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield (
                prefix + key,
                ", ".join(map(str, value)) if isinstance(value, list) else str(value),
            )
