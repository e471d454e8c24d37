"""Figures 3 to 6: outcomes against the floor, with a line for each cap and sharing."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from equilibrium.reports.figures import style
from equilibrium.reports.figures.marks import cap_colours, mark_gaps, reference_lines, same_cap
from equilibrium.studies.records import CHANGES, TERMS, Role
from equilibrium.studies.results import StudyTables
from equilibrium.studies.wording import cap_words, sharing_words

INVESTMENT = ("built", "capacity_mw", "contracted_mw", "risk_premium")
SOCIAL, CONSUMER, RISK_ADJUSTED = CHANGES
WELFARE = {
    SOCIAL: "Expected social welfare",
    CONSUMER: "Expected consumer welfare",
    "expected_transfer_per_year": "Expected payouts, net of premiums",
    RISK_ADJUSTED: "Risk-adjusted consumer welfare",
}
LEAST_MONEY = 100.0  # $/year across a panel
MARGIN = 0.01  # a restoring floor this far outside the study's floors is still drawn


def table(study: StudyTables, pricing: str, outcomes: Sequence[str]) -> pd.DataFrame:
    points, floors = study.points, study.metadata.plan.floors
    in_view = points["floor_rate"].between(floors[0] - MARGIN, floors[-1] + MARGIN)
    drawn = points["role"].isin([Role.DESIGN, Role.RESTORING]) & (points["pricing"] == pricing)
    rows = pd.concat([study.metadata.references(points), points[drawn & in_view]])
    return rows[["role", *TERMS, "status", "residual", *outcomes, "firm"]].reset_index()


def draw_investment(study: StudyTables, data: pd.DataFrame) -> Figure:
    figure, (capacity, premium) = style.canvas(1, 2, 3.4, sharex=True)
    unit = style.unit_for(data["capacity_mw"], style.POWER)
    premiums = (100 * data["risk_premium"]).where(data["built"] == 1)
    entries = draw_panel(study, capacity, data, data["capacity_mw"] / unit.size)
    draw_panel(study, premium, data, premiums)
    if premiums[data["role"] == Role.DESIGN].isna().all():
        style.say(premium, "Nothing is built under these designs")
    style.keep_span(premium, 0.5)
    style.keep_span(capacity, 1 / unit.size)
    capacity.set_ylabel(f"Capacity ({unit.name})")
    premium.set_ylabel("IRR less cost of capital (points)")
    name = style.short(study.metadata.technology)
    style.title_panels([capacity, premium], [f"Capacity of {name}", "Risk premium"])
    style.add_legend(figure, entries)
    return figure


def draw_welfare(study: StudyTables, data: pd.DataFrame) -> Figure:
    figure, panels = style.canvas(2, 2, 5.6)
    for panel, name in zip(panels, WELFARE, strict=True):
        unit = style.unit_for(data[name], style.MONEY)
        entries = draw_panel(study, panel, data, data[name] / unit.size)
        style.keep_span(panel, LEAST_MONEY / unit.size)
        measure = "From risk-neutral" if name in CHANGES else "To investors"
        panel.set_ylabel(f"{measure} ({unit.name})")
    style.title_panels(panels, list(WELFARE.values()))
    style.add_legend(figure, entries)
    return figure


def draw_panel(
    study: StudyTables, panel: Axes, data: pd.DataFrame, values: pd.Series
) -> list[style.Entry]:
    """Returns the entries of its legend."""
    plan = study.metadata.plan
    colours = cap_colours(study)
    rows = data.assign(x=100 * data["floor_rate"], y=values)
    # A firm restoring floor is one more point of its line, and the peak of social welfare.
    is_between = (rows["firm"] == 1) & rows["floor_rate"].between(plan.floors[0], plan.floors[-1])
    on_lines = rows[(rows["role"] == Role.DESIGN) | is_between].sort_values("x", kind="stable")
    series = []
    for line, look in _series(study, on_lines):
        dots = line[line["role"] == Role.DESIGN]
        panel.plot(line["x"], line["y"], **look)
        panel.plot(dots["x"], dots["y"], "o", color=look["color"])
        series.append((dots, look["color"]))
    entries = [style.line_entry(cap_words(cap), color=colour) for cap, colour in colours]
    for position, sharing in enumerate(plan.sharing):
        look = {"color": style.GREY, "linestyle": _dashes(position)}
        entries.append(style.line_entry(sharing_words(sharing), **look))
    entries += reference_lines(panel, rows)
    entries += _mark_restoring(panel, rows[rows["role"] == Role.RESTORING], colours)
    entries += mark_gaps(panel, series)
    panel.set_xlabel("Floor rate of return (%)")
    return entries


def _series(
    study: StudyTables, designs: pd.DataFrame
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    for position, sharing in enumerate(study.metadata.plan.sharing):
        for cap, colour in cap_colours(study):
            line = designs[(designs["sharing"] == sharing) & same_cap(designs, cap)]
            yield line, {"color": colour, "linestyle": _dashes(position), "linewidth": 1.0}


def _dashes(position: int) -> Any:
    return style.DASHES[position % len(style.DASHES)]


def _mark_restoring(
    panel: Axes, restoring: pd.DataFrame, colours: list[tuple[float, Any]]
) -> list[style.Entry]:
    entries = []
    kinds = {1.0: ("D", "restores capacity"), 0.0: ("s", "restores it, not firmly")}
    for firm, (marker, label) in kinds.items():
        rows = restoring[restoring["firm"] == firm]
        look: dict[str, Any] = {"marker": marker, "markersize": 4, "linestyle": "none", "zorder": 4}
        look |= {"markeredgecolor": "black", "markeredgewidth": 0.5}
        for cap, colour in colours:
            marked = rows[same_cap(rows, cap)]
            panel.plot(marked["x"], marked["y"], color=colour, **look)
        if np.isfinite(rows["y"]).any():
            entries.append(style.line_entry(label, color="white", **look))
    return entries
