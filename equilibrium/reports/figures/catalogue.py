"""A study's eight figures: the name, caption, table and drawing of each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from equilibrium.reports.figures import designs, mix, premiums, returns, style
from equilibrium.studies.results import StudyTables

FREE, NEGOTIATED = "zero_premium", "negotiated"


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    table: Callable[[StudyTables], pd.DataFrame]
    drawing: Callable[[StudyTables, pd.DataFrame], Figure]
    pricing: str | None = None  # the regime that it needs

    def draw(self, study: StudyTables) -> Figure:
        with style.styled():
            return self.drawing(study, self.table(study))


def _investment(pricing: str, words: str) -> Chart:
    return Chart(
        f"investment-{pricing.replace('_', '-')}",
        f"Capacity and risk premium, {words}",
        "Each dot is an equilibrium. The risk premium is the IRR of the mean cash flow, with "
        "payouts and premiums, less the cost of capital. It is left out where nothing is built.",
        partial(designs.table, pricing=pricing, outcomes=designs.INVESTMENT),
        designs.draw_investment,
        pricing,
    )


def _welfare(pricing: str, words: str) -> Chart:
    outcomes = ["capacity_mw", *designs.WELFARE, "expected_payout_per_year"]
    return Chart(
        f"welfare-{pricing.replace('_', '-')}",
        f"Welfare and payouts, {words}",
        "Welfare is measured from the risk-neutral mix with no contract. Consumer welfare is after "
        "payouts and premiums, and includes rents that move to or from existing plant.",
        partial(designs.table, pricing=pricing, outcomes=outcomes),
        designs.draw_welfare,
        pricing,
    )


CHARTS = {
    1: Chart(
        "mix",
        "The risk-neutral mix, and the change with risk aversion",
        "There is no contract. The expectation weight is that of the technology under study, and "
        "1 is neutral. Other investors keep the attitudes that the case gives them.",
        mix.table,
        mix.draw,
    ),
    2: Chart(
        "returns",
        "The distribution of returns",
        "Each scenario's IRR assumes that its year repeats. The mean is the IRR of the mean cash "
        "flow. A line that starts above zero has scenarios with no positive cash flow, so no IRR.",
        returns.table,
        returns.draw,
    ),
    3: _investment(FREE, "at zero premium"),
    4: _welfare(FREE, "at zero premium"),
    5: _investment(NEGOTIATED, "under negotiation"),
    6: _welfare(NEGOTIATED, "under negotiation"),
    7: Chart(
        "acceptable-premiums",
        "The range of mutually acceptable premiums",
        "At the capacities that zero-premium contracts support, or for a first MW where nothing "
        "is built. A negative premium is paid to the investor.",
        premiums.range_table,
        premiums.draw_range,
        FREE,
    ),
    8: Chart(
        "bargaining-power",
        "Capacity and consumer welfare across bargaining power",
        "At a power of 0 the premium is the most that the investor would pay, and at 1 the least "
        "that the consumer would accept. The designs have the least sharing of the study.",
        premiums.power_table,
        premiums.draw_power,
        NEGOTIATED,
    ),
}


def charts(study: StudyTables) -> dict[int, Chart]:
    """Those whose regime is in the study."""
    regimes = (None, *study.metadata.plan.pricing)
    return {number: chart for number, chart in CHARTS.items() if chart.pricing in regimes}
