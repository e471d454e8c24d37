"""The look that all figures share, their units, and how they are written to files."""

import logging
import string
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from fontTools import subset
from matplotlib import colormaps, font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter

logger = logging.getLogger(__name__)

WIDTH = 7.2  # inches: two columns of a journal
DOTS_PER_INCH = 300
LONGEST_NAME = 32
LEGEND_CHARACTERS = 118  # in one row

# Okabe and Ito's colours, and some of Paul Tol's. Both sets suit colour-blind readers.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#332288"]
COLOURS += ["#F0E442", "#882255", "#999933", "#44AA99", "#777777"]
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
GREY = "#6b6b6b"
DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (8, 2)))

_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
_TYPESETTING_TABLES = ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs stays text
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 2.2,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.columnspacing": 1.4,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}

Entry = tuple[Artist, str]


class Unit(NamedTuple):
    size: float
    name: str


POWER = (Unit(1, "MW"), Unit(1e3, "GW"))
ENERGY = (Unit(1, "MWh"), Unit(1e3, "GWh"), Unit(1e6, "TWh"))


def unit_for(values: Any, units: Sequence[Unit]) -> Unit:
    """The largest unit in which the largest value is at least 5."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    return max((unit for unit in units if largest >= 5 * unit.size), default=units[0])


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows the figure without pyplot."""
        buffer = BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Figures look the same whatever the user's settings, and leave those as they were."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)]
    with matplotlib.style.context(["default", _STYLE | {"font.family": fonts}]):
        yield


def canvas(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    figure = _ShownFigure(figsize=(WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def title_panels(panels: Sequence[Axes], titles: Sequence[str]) -> None:
    for letter, panel, title in zip(string.ascii_lowercase, panels, titles, strict=False):
        panel.set_title(f"({letter}) {title}")


def short(name: object, longest: int = LONGEST_NAME) -> str:
    """A user's name on one line, and short enough to leave room for the plot."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())
    half = longest // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def ramp(count: int) -> list[Any]:
    """Colours for ordered values, dark to light, which also differ in greyscale."""
    return list(colormaps["viridis"](np.linspace(0.12, 0.88, count)))


def line_entry(label: str, **look: Any) -> Entry:
    return Line2D([], [], **look), label


def add_legend(owner: Figure | Axes, entries: Sequence[Entry], **options: Any) -> None:
    """A figure's legend goes below its panels, in as many columns as fit."""
    if not entries:
        return
    if isinstance(owner, Figure):
        widths = sorted(9 + len(label) for _, label in entries)[::-1]
        fitting = max(1, int((np.cumsum(widths) <= LEGEND_CHARACTERS).sum()))
        rows = -(-len(entries) // fitting)
        options = {"loc": "outside lower center", "ncols": -(-len(entries) // rows)} | options
    # Labels are set afterwards, because matplotlib may drop one that starts with an underscore.
    legend = owner.legend([handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def keep_span(panel: Axes, least: float) -> None:
    """Keep an axis from zooming in on a solver's noise."""
    low, high = panel.get_ylim()
    if high - low < least:
        middle = (low + high) / 2
        panel.set_ylim(middle - least / 2, middle + least / 2)


def say(panel: Axes, message: str) -> None:
    """For a panel with nothing to draw."""
    panel.text(0.5, 0.6, message, transform=panel.transAxes, ha="center", color=GREY)


def in_words(message: str) -> Figure:
    """For a figure with nothing to draw."""
    lines = textwrap.wrap(message, LEGEND_CHARACTERS - 10)
    figure, (panel,) = canvas(1, 1, 0.5 + 0.17 * len(lines))
    panel.set_axis_off()
    panel.text(0, 0.5, "\n".join(lines), va="center", linespacing=1.4, in_layout=False)
    return figure


def thousands() -> StrMethodFormatter:
    return StrMethodFormatter("{x:z,.10g}")


def write_figure(figure: Figure, stem: Path) -> None:
    """As PNG and PDF. Neither holds a date, so the same results give the same files."""
    with styled(), warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        figure.set_dpi(DOTS_PER_INCH)
        picture = FigureCanvasAgg(figure)
        picture.draw()  # savefig would draw each file twice, once for the layout
        figure.set_layout_engine(None)
        pixels = np.array(picture.buffer_rgba())
        packing = pool.submit(imsave, stem.with_suffix(".png"), pixels, dpi=DOTS_PER_INCH)
        with _without_typesetting_tables():
            figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})
        packing.result()
    for message in dict.fromkeys(_notice(str(warning.message)) for warning in caught):
        logger.warning("Figure %s: %s", stem.name, message)


@contextmanager
def _without_typesetting_tables() -> Iterator[None]:
    """A PDF places each glyph itself, and cutting these tables down takes a tenth of a save.

    matplotlib has no option for it. The name is fontTools' own: should it change, saving only
    gets slower.
    """
    dropped = getattr(subset.Options, "_drop_tables_default", [])
    dropped += _TYPESETTING_TABLES
    try:
        yield
    finally:
        del dropped[-len(_TYPESETTING_TABLES) :]


def _notice(warning: str) -> str:
    if "missing from" in warning:
        return "the font lacks some characters of a name, which show as boxes."
    return warning
