"""Figure 1: the risk-neutral mix, and how risk aversion changes it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from equilibrium.reports.figures import style
from equilibrium.results.tables import column
from equilibrium.studies.records import Role
from equilibrium.studies.results import StudyTables


def table(study: StudyTables) -> pd.DataFrame:
    points = study.points
    points = points[points["role"].isin([Role.BENCHMARK, Role.NO_CONTRACT])]
    parts = []
    for name, hours in study.metadata.duration_hours.items():
        part = points[["role", "expectation_weight", "status", "residual"]].assign(technology=name)
        part["capacity_mw"] = points[column("capacity_mw", name)]
        part["change_mw"] = part["capacity_mw"] - part["capacity_mw"].iloc[0]
        part["energy_capacity_mwh"] = part["capacity_mw"] * (hours or np.nan)
        part["energy_change_mwh"] = part["change_mw"] * (hours or np.nan)
        parts.append(part)
    return pd.concat(parts).sort_index(kind="stable").reset_index()


def draw(study: StudyTables, data: pd.DataFrame) -> Figure:
    names = list(study.metadata.duration_hours)
    colours = {name: style.colour(position) for position, name in enumerate(names)}
    stores = [name for name in names if study.metadata.duration_hours[name]]
    count = 3 if stores else 2
    height = max(3.0, 1.2 + 0.17 * len(names))
    figure, panels = style.canvas(1, count, height, width_ratios=[0.75, 1.15, 1][:count])
    averse = data[data["role"] == Role.NO_CONTRACT]
    _neutral_mix(panels[0], data[data["role"] == Role.BENCHMARK], colours)
    moved = _power_changes(panels[1], averse, colours)
    entries: list[style.Entry] = [(Patch(color=colours[n]), style.short(n)) for n in moved]
    if stores:
        entries += _energy_changes(panels[2], averse, {name: colours[name] for name in stores})
    for panel in panels[1:]:
        panel.axhline(0, color="black", linewidth=0.6)
        panel.set_xlabel("Expectation weight")
        panel.invert_xaxis()
    style.title_panels(panels, ["Risk-neutral mix", "Change in power", "Change in energy"])
    style.add_legend(figure, entries)
    return figure


def _neutral_mix(panel: Axes, mix: pd.DataFrame, colours: dict[str, str]) -> None:
    unit = style.unit_for(mix["capacity_mw"], style.POWER)
    sizes, places = mix["capacity_mw"] / unit.size, np.arange(len(mix))
    bars = panel.barh(places, sizes, color=list(colours.values()))
    panel.bar_label(bars, [f"{size:,.{int(size < 200)}f}" for size in sizes], padding=2, fontsize=7)
    panel.set_yticks(places, [style.short(name, 22) for name in colours])
    panel.margins(x=0.35)
    panel.invert_yaxis()
    panel.grid(visible=False, axis="y")
    panel.set_xlabel(f"Capacity ({unit.name})")


def _by_weight(averse: pd.DataFrame, quantity: str) -> pd.DataFrame:
    return averse.pivot(index="expectation_weight", columns="technology", values=quantity)


def _power_changes(panel: Axes, averse: pd.DataFrame, colours: dict[str, str]) -> list[str]:
    """Stacked bars. Returns the technologies whose capacity changes."""
    unit = style.unit_for(averse["change_mw"], style.POWER)
    changes = _by_weight(averse, "change_mw") / unit.size
    noise = 1e-5 * averse["capacity_mw"].max() / unit.size
    moved = [name for name in colours if changes[name].abs().max() > noise]
    weights = changes.index.to_numpy()
    width = 0.75 * np.diff(weights).min(initial=0.1)
    above, below = np.zeros((2, len(weights)))
    for name in moved:
        change = changes[name].fillna(0.0).to_numpy()
        panel.bar(weights, change, width, np.where(change > 0, above, below), color=colours[name])
        above, below = above + np.maximum(change, 0), below + np.minimum(change, 0)
    panel.use_sticky_edges = False
    panel.set_ylabel(f"Change from risk-neutral ({unit.name})")
    if not moved:
        style.say(panel, "No change")
    return moved


def _energy_changes(
    panel: Axes, averse: pd.DataFrame, colours: dict[str, str]
) -> list[style.Entry]:
    unit = style.unit_for(averse["energy_change_mwh"], style.ENERGY)
    changes = _by_weight(averse, "energy_change_mwh")[list(colours)].round(1) / unit.size
    for name, colour in colours.items():
        panel.plot(changes[name], color=colour, marker="o")
    panel.set_ylabel(f"Storage, from risk-neutral ({unit.name})")
    if len(colours) == 1:
        return []
    panel.plot(changes.sum(axis=1, skipna=False), color="black", linestyle=style.DASHES[1])
    return [style.line_entry("all storage", color="black", linestyle=style.DASHES[1])]
