"""Figures 7 and 8: the premiums that both sides accept, and who gains from bargaining."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from equilibrium.reports.figures import style
from equilibrium.reports.figures.designs import CONSUMER, RISK_ADJUSTED
from equilibrium.reports.figures.marks import cap_colours, mark_gaps, reference_lines, same_cap
from equilibrium.studies.records import TERMS, Role
from equilibrium.studies.results import StudyTables
from equilibrium.studies.wording import cap_words, percent, sharing_words

LOWEST, HIGHEST = "lowest_premium_per_kw_year", "highest_premium_per_kw_year"
LABELS = ["role", *TERMS, "status", "residual", "capacity_mw"]

_AGREED: dict[str, Any] = {"facecolor": "#bfe0f5", "linewidth": 0}
_REFUSED: dict[str, Any] = {"facecolor": "none", "edgecolor": "#999999", "linewidth": 0}
_REFUSED["hatch"] = "/////"


def range_table(study: StudyTables) -> pd.DataFrame:
    points, metadata = study.points, study.metadata
    rows = points[(points["role"] == Role.DESIGN) & (points["pricing"] == "zero_premium")]
    chosen = rows["cap_rate"].isin(metadata.featured_caps) & (
        rows["sharing"] == metadata.plan.sharing[0]
    )
    return rows.loc[chosen, [*LABELS, LOWEST, HIGHEST]].reset_index()


def draw_range(study: StudyTables, data: pd.DataFrame) -> Figure:
    caps = [cap for cap in study.metadata.featured_caps if same_cap(data, cap).any()]
    figure, panels = style.canvas(1, len(caps), 3.1, sharex=True, sharey=True)
    entries: dict[str, Any] = {}
    for panel, cap in zip(panels, caps, strict=True):
        rows = data[same_cap(data, cap)]
        found = _range(panel, rows.assign(x=100 * rows["floor_rate"]))
        entries |= {label: handle for handle, label in found}
    panels[0].set_ylabel("Investor's premium ($/kW-year)")
    sharing = sharing_words(study.metadata.plan.sharing[0])
    style.title_panels(panels, [f"{cap_words(cap).capitalize()}, {sharing}" for cap in caps])
    style.add_legend(figure, [(handle, label) for label, handle in entries.items()])
    return figure


def _range(panel: Axes, rows: pd.DataFrame) -> list[style.Entry]:
    floors, lowest, highest = rows["x"], rows[LOWEST], rows[HIGHEST]
    panel.axhline(0, color="black", linewidth=0.6)
    (most,) = panel.plot(floors, highest, color=style.BLUE, marker="o")
    (least,) = panel.plot(floors, lowest, color=style.RED, marker="s", linestyle=style.DASHES[1])
    entries: list[style.Entry] = [
        (most, "the most that the investor pays"),
        (least, "the least that the consumer accepts"),
    ]
    regions = (
        (lowest <= highest, _AGREED, "acceptable to both"),
        (lowest > highest + 1e-6, _REFUSED, "no premium suits both"),
    )
    for where, look, label in regions:
        if where.any():
            panel.fill_between(floors, lowest, highest, where=list(where), interpolate=True, **look)
            entries.append((Patch(**look), label))
    panel.set_xlabel("Floor rate of return (%)")
    return entries + mark_gaps(panel, [(rows, style.GREY)])


def power_table(study: StudyTables) -> pd.DataFrame:
    points = study.points
    rows = pd.concat([study.metadata.references(points), points[points["role"] == Role.BARGAINING]])
    return rows[[*LABELS, "premium_per_kw_year", CONSUMER, RISK_ADJUSTED]].reset_index()


def draw_power(study: StudyTables, data: pd.DataFrame) -> Figure:
    figure, panels = style.canvas(1, 3, 3.2, sharex=True)
    for panel, name in zip(panels, ("capacity_mw", CONSUMER, RISK_ADJUSTED), strict=True):
        is_power = name == "capacity_mw"
        unit = style.unit_for(data[name], style.POWER if is_power else style.MONEY)
        rows = data.assign(x=data["investor_bargaining_power"], y=data[name] / unit.size)
        entries = _power_lines(study, panel, rows)
        panel.set_ylabel(f"{'Capacity' if is_power else 'Change from risk-neutral'} ({unit.name})")
        panel.set_xlabel("Investor's bargaining power")
    name = style.short(study.metadata.technology, 14)
    style.title_panels(
        panels, [f"Capacity of {name}", "Consumer, expected", "Consumer, risk-adjusted"]
    )
    style.add_legend(figure, entries)
    return figure


def _power_lines(study: StudyTables, panel: Axes, rows: pd.DataFrame) -> list[style.Entry]:
    talks = rows[rows["role"] == Role.BARGAINING]
    caps = [(cap, colour) for cap, colour in cap_colours(study) if same_cap(talks, cap).any()]
    entries = [style.line_entry(cap_words(cap), color=colour) for cap, colour in caps]
    lines = []
    for dashes, floor in zip(style.DASHES, sorted(set(talks["floor_rate"]))[::-1], strict=False):
        label = f"{percent(floor)} floor"
        entries.append(style.line_entry(label, color=style.GREY, linestyle=dashes))
        for cap, colour in caps:
            line = talks[same_cap(talks, cap) & (talks["floor_rate"] == floor)]
            panel.plot(line["x"], line["y"], color=colour, linestyle=dashes, marker="o")
            lines.append((line, colour))
    return entries + reference_lines(panel, rows) + mark_gaps(panel, lines)
