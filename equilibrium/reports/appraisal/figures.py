"""The appraisal's figures. Options run down the page, in the order of the table."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from equilibrium.reports.appraisal.summary import (
    Measure,
    gainers_and_losers,
    measures,
    money_measure,
    row_labels,
)
from equilibrium.reports.figures import style
from equilibrium.reports.figures.style import BLUE, GREY, RED
from equilibrium.results.tables import column
from equilibrium.studies.appraisal import outcomes
from equilibrium.studies.appraisal.options import BENCHMARK, REFERENCES
from equilibrium.studies.appraisal.results import Results

ROW_HEIGHT, MARGINS = 0.27, 1.0  # inches
LONGEST_LABEL = 40
_RANGE = "The dot is the result on all the weather years, and the line holds 90% of the resamples."


class Chart(NamedTuple):
    name: str
    title: str
    caption: str
    draw: Callable[[Results], Figure]


def charts(results: Results) -> Iterator[Chart]:
    """Those that have something to show."""
    ranges, leader = _RANGE if len(results.draws) else "", results.leader
    keys = [(name, column(outcomes.CAPACITY, results.technology)) for name in results.solved]
    if ranges and _spread(results, keys)["low"].isna().any():
        ranges += " A hollow dot has no known range: it is the least sure."
    if results.solved:
        caption = f"Each option's terms are fixed. {ranges} The dashed line is the benchmark."
        yield Chart("capacity", "What each option builds and costs", caption, _capacity_and_cost)
    if leader and pd.notna(results.options[outcomes.SOCIAL][leader]):
        yield Chart(
            "gains",
            f"Who gains and who loses under {results.labels[leader]}",
            "The change from no contract, in an average year. The parts add up to the whole."
            + " Lines hold 90% of the resamples." * bool(ranges),
            _gains,
        )
    if leader and ranges and len(results.ranking.names) > 1:
        yield Chart(
            "ranking",
            f"How much more than {results.labels[leader]} the others cost",
            "Each small dot compares two options on the same resample, where their capacities may "
            "differ. To the right of zero, the other option costs more. The large dot is the "
            "result on all the weather years.",
            _ranking,
        )
    if _paying(results):
        yield Chart(
            "payments",
            "What support costs consumers, year by year",
            "Each small dot is one scenario, and the large dot is the mean. Below zero, investors "
            "pay consumers.",
            _payments,
        )
    if results.solved:
        caption = f"Lost load is the hours in which some fixed demand is not met. {ranges}"
        yield Chart("bill", "Bills and lost load", caption, _bill_and_lost_load)


def _capacity_and_cost(results: Results) -> Figure:
    capacity = column(outcomes.CAPACITY, results.technology)
    figure, panels = _side_by_side(results, [capacity, outcomes.TRANSFER])
    if BENCHMARK in results.solved:
        panels[0].axvline(results.options[capacity][BENCHMARK], color=GREY, ls="--", lw=0.8)
    for panel in panels:
        panel.axvline(0.0, color=GREY, lw=0.6)
    return figure


def _bill_and_lost_load(results: Results) -> Figure:
    return _side_by_side(results, [outcomes.BILL, outcomes.LOST_LOAD, outcomes.EMISSIONS])[0]


def _side_by_side(results: Results, figures: Sequence[str]) -> tuple[Figure, list[Axes]]:
    known, names = measures(results), results.solved
    shown = [known[figure] for figure in figures if figure in known]
    figure, panels = _rows([row_labels(results)[name] for name in names], shown)
    colours = [GREY if name in REFERENCES else BLUE for name in names]
    for panel, measure in zip(panels, shown, strict=True):
        spread = _spread(results, [(name, measure.figure) for name in names]) / measure.size
        panel.hlines(range(len(names)), spread["low"], spread["high"], colors=colours, lw=1.6)
        fills = np.where(spread["low"].isna() & (len(results.draws) > 0), "white", colours).tolist()
        panel.scatter(
            spread["estimate"], range(len(names)), 26, fills, edgecolors=colours, zorder=3
        )
        _keep_width(panel, measure)
    return figure, panels


def _gains(results: Results) -> Figure:
    parties = gainers_and_losers(results)
    measure = money_measure(results, "", "Gain", "+")
    figure, (panel,) = _rows(list(parties.values()), [measure])
    spread = _spread(results, [(str(results.leader), name) for name in parties]) / measure.size
    colours = [BLUE if gain >= 0 else RED for gain in spread["estimate"][:-1]] + [GREY]
    places = range(len(parties))
    panel.barh(places, spread["estimate"], 0.62, color=colours)
    panel.hlines(places, spread["low"], spread["high"], colors="black", lw=0.9)
    panel.axvline(0.0, color=GREY, lw=0.6)
    panel.use_sticky_edges = False
    _keep_width(panel, measure)
    _notes(panel, [measure.text(gain * measure.size) for gain in spread["estimate"]])
    return figure


def _ranking(results: Results) -> Figure:
    (leader, *rivals), cost = results.ranking.names, results.ranking.measure
    measure = measures(results)[cost]
    title = f"{measure.title}, less that of {style.short(results.labels[leader])}"
    labels = [row_labels(results)[name] for name in rivals]
    figure, (panel,) = _rows(labels, [measure._replace(title=title)])
    wide, total = results.resamples[cost].unstack("option"), len(results.draws)
    paired = results.differences.loc[[(name, leader, cost) for name in rivals]]
    for place, (name, estimate) in enumerate(zip(rivals, paired["estimate"], strict=True)):
        _strip(panel, place, (wide[name] - wide[leader]) / measure.size, estimate / measure.size)
    dearer = (paired["share_higher"] * paired["resamples_used"]).fillna(0.0)
    _keep_width(panel, measure)
    _notes(panel, [f"dearer in {count:,.0f} of {total:,}" for count in dearer])
    return figure


def _payments(results: Results) -> Figure:
    measure, paying = measures(results)[outcomes.TRANSFER], _paying(results)
    figure, (panel,) = _rows([row_labels(results)[name] for name in paying], [measure])
    for place, (name, payments) in enumerate(paying.items()):
        mean = results.options[outcomes.TRANSFER][name]
        _strip(panel, place, payments / measure.size, mean / measure.size)
    _keep_width(panel, measure)
    return figure


def _paying(results: Results) -> dict[str, pd.Series]:
    return {
        name: row.solution.scenarios[outcomes.TRANSFER]
        for name, row in results.rows.items()
        if row.solution and row.solution.market.contracts
    }


def _spread(results: Results, keys: list[tuple[str, str]]) -> pd.DataFrame:
    """With no resamples, there is only the estimate."""
    spread = results.intervals.reindex(keys)[["low", "high"]].astype(float)
    return spread.assign(estimate=[results.options[figure][name] for name, figure in keys])


def _rows(labels: Sequence[str], shown: Sequence[Measure]) -> tuple[Figure, list[Axes]]:
    figure, panels = style.canvas(1, len(shown), MARGINS + ROW_HEIGHT * len(labels), sharey=True)
    panels[0].set_yticks(range(len(labels)), [style.short(t, LONGEST_LABEL) for t in labels])
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    for panel, measure in zip(panels, shown, strict=True):
        panel.set_xlabel(f"{measure.title}\n{style.short(measure.unit)}")
        panel.xaxis.set_major_locator(MaxNLocator(8 // len(shown) + 1, steps=[1, 2, 5, 10]))
        panel.xaxis.set_major_formatter(lambda value, _: f"{value:z,.10g}")
        panel.tick_params(axis="y", length=0)
    return figure, panels


def _strip(panel: Axes, place: int, values: pd.Series, centre: float) -> None:
    offsets = 0.5 * ((np.arange(len(values)) * 0.618) % 1 - 0.5)  # even, and the same every time
    panel.scatter(values, place + offsets, 7, BLUE, alpha=0.45, linewidths=0)
    panel.scatter([centre], [place], 34, "black", edgecolors="white", zorder=3)
    panel.axvline(0.0, color=GREY, lw=0.8)


def _notes(panel: Axes, texts: Sequence[str]) -> None:
    """Beside each row, clear of what is drawn."""
    beside = panel.secondary_yaxis("right")
    beside.set_yticks(range(len(texts)), texts)
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)


def _keep_width(panel: Axes, measure: Measure) -> None:
    """Keep the axis from zooming in on a solver's noise."""
    panel.autoscale_view(scaley=False)
    (low, high), least = panel.get_xlim(), 10.0 ** (1 - measure.decimals)
    if high - low < least:
        panel.set_xlim((low + high - least) / 2, (low + high + least) / 2)
