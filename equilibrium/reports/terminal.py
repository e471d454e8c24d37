"""A Solution as text. Tables keep their natural width, so no number is ever cut or folded."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from equilibrium.case.labels import Labels
from equilibrium.economics.certificate import Status
from equilibrium.economics.consumer import consumer_probabilities
from equilibrium.results import binding_limits, tables
from equilibrium.results.solution import Solution
from equilibrium.results.tables import column
from kkt.market import DemandAdjustment, Pricing
from kkt.point import Point

Format = Callable[[float], str]
Column = tuple[str, str, Format]  # its name in a table, its heading and its format

_UNLIMITED = 10_000  # columns
_LEAST_SHARE = 5e-4  # a smaller one would print as 0.0%
_ON_LIMIT = 1e-5  # a design this near an end of its range, as a share of it, is on it


def print_solution(solution: Solution, console: Console) -> None:
    print_blocks(_blocks(solution), console)


def print_blocks(blocks: Iterable[Text | Table], console: Console) -> None:
    with console:  # one write, so that a reader such as `head` cannot break the pipe midway
        for block in blocks:
            if isinstance(block, Table):
                options = console.options.update(width=_UNLIMITED)
                block.width = console.measure(block, options=options).maximum
                console.print()
            console.print(block, crop=False, soft_wrap=isinstance(block, Text))


def _blocks(solution: Solution) -> Iterator[Text | Table]:
    labels = solution.case.labels
    yield Text(solution.case.name, style="bold")
    yield from (Text(line) for line in (solution.case.description, *solution.notes) if line)
    if labels.currency != Labels.currency:
        yield Text(f"Money is in {labels.currency}.")
    yield Text()
    yield _status(solution)
    if solution.message:
        yield Text(solution.message)
    if solution.point is not None:
        yield from _results(solution, solution.point)


def _results(solution: Solution, point: Point) -> Iterator[Text | Table]:
    market, accounts, labels = solution.market, solution.accounts, solution.case.labels
    for line in binding_limits.sentences(solution.held, labels):
        yield Text(line, style="yellow")
    if solution.found:
        yield from _equilibria(solution)
    plants = _renamed(tables.technologies(market, point, accounts), labels.technology)
    yield _table(plants, _priced([*_size_columns(point), *_TECHNOLOGY_COLUMNS], labels))
    yield from map(Text, _technology_notes(plants, market.pricing))
    if market.design_choices:
        yield from _designs(solution, point)
    if market.contracts:
        yield from _contracts(solution, point)
    if market.schemes:
        yield _table(tables.schemes(market, point), _priced(_SCHEME_COLUMNS, labels))
        yield Text("The shadow price is what one more kW of the limit is worth. Nobody pays it.")
    if market.capacity_market.highest_price:
        price = _CENTS(solution.capacity_price_per_kw_year)
        yield Text(f"\nCapacity price: {price} {labels.symbol}/kW-yr of derated capacity")
    yield _table(tables.welfare(market, accounts), _priced(_WELFARE_COLUMNS, labels))
    yield from map(Text, _welfare_notes(solution))
    expected = tables.expected(market, point, accounts)
    yield Text(
        f"\nMean price: {_CENTS(expected['mean_price_per_mwh'])} {labels.symbol}/MWh\n"
        f"Expected bill: {_CENTS(expected['bill_per_mwh'])} {labels.symbol}/MWh\n"
        f"Expected unserved energy: {_fixed(1)(expected['unserved_mwh_per_year'])} MWh/year\n"
        f"Expected loss of load: {_fixed(1)(expected['loss_of_load_hours_per_year'])} hours/year\n"
        f"Expected curtailment: {_fixed(0)(expected['curtailed_mwh_per_year'])} MWh/year"
    )
    if any(generator.emissions for generator in market.generators):
        yield from map(Text, _carbon(solution, expected))


def _status(solution: Solution) -> Text:
    style = "bold green" if solution.status is Status.SOLVED else "bold red"
    line = Text.assemble("Status: ", (solution.status.value, style))
    if solution.point is not None:
        rounds = f"{solution.iterations} iteration{'s' * (solution.iterations != 1)}"
        method = " with ".join(filter(None, [solution.method, solution.solver]))
        line.append(
            f" (residual {solution.residual:.1e}; {method}, {rounds}, {solution.seconds:.1f} s)"
        )
    return line


def _equilibria(solution: Solution) -> Iterator[Text | Table]:
    found = solution.equilibria
    search = "The grid" if solution.method == "grid" else "The search"
    if len(found) == 1:
        if solution.status is Status.SOLVED:
            stability = found["stability"].iloc[0]
            yield Text(
                f"{search} found one equilibrium, which is {stability}. There may be others."
            )
        return
    labels = found["stability"].where(found["certified"], "not certified")
    plants = solution.case.labels.technologies.items()
    columns = [(column("capacity_mw", name), f"{label}\nMW", _fixed(1)) for name, label in plants]
    columns.append(("residual", "Residual", "{:.1e}".format))
    yield _table(tables.Table("equilibrium", [*labels], dict(found)), columns)
    if (labels == "neutral").any():
        yield Text("Neutral rows lie in a range of equilibria.")
    yield Text(f"{search} found these, and there may be others. The tables below are for one.")


def _technology_notes(plants: tables.Table, pricing: Pricing | None) -> Iterator[str]:
    yield "Margin is the mean, profit is risk-adjusted, and IRR is of the mean cash flow."
    for name, row in _rows(plants):
        if not row["built"]:
            yield f"{name} is not built: its figures are for a first MW."
        elif pricing is not Pricing.MARKET:
            share = row["contracted_mw"] / row["capacity_mw"]
            if _LEAST_SHARE < share < 1 - _LEAST_SHARE:
                yield f"{name} is {share:.1%} contracted: its figures are for the average MW."


def _designs(solution: Solution, point: Point) -> Iterator[Text | Table]:
    labels = solution.case.labels
    designs = _renamed(tables.storage_design(solution.market, point), labels.technology)
    yield _table(designs._replace(kind="design"), _DESIGN_COLUMNS)
    chosen = dict(_rows(designs))
    for index, choice in solution.market.design_choices.items():
        name = labels.technology(solution.market.technologies[index].name)
        for key, least, most in zip(designs.columns, choice.least, choice.most, strict=True):
            for end, limit in (("least", least), ("most", most)):
                if least < most and np.isclose(chosen[name][key], limit, rtol=_ON_LIMIT, atol=0):
                    yield Text(f"{name} has the {end} {key} that its range allows.")


def _carbon(solution: Solution, expected: Mapping[str, float]) -> Iterator[str]:
    cap, labels = solution.market.carbon_cap, solution.case.labels
    limit = f", under a cap of {cap:,.0f} in each scenario" if math.isfinite(cap) else ""
    yield f"Expected emissions: {_fixed(0)(expected['emissions_t_per_year'])} t/year{limit}"
    if limit or expected["carbon_price_per_t"]:
        yield f"Mean carbon price: {_CENTS(expected['carbon_price_per_t'])} {labels.symbol}/t"
        revenue = _MILLIONS(expected["carbon_revenue_per_year"])
        unit = labels.heading("M$/yr")
        yield f"Expected carbon revenue, which is part of social surplus: {revenue} {unit}"


def _contracts(solution: Solution, point: Point) -> Iterator[Text | Table]:
    market, labels = solution.market, solution.case.labels
    contracts = _renamed(tables.contracts(market, point, solution.accounts), labels.contract)
    yield _table(contracts, _priced(_CONTRACT_COLUMNS, labels))
    if market.pricing is Pricing.NEGOTIATED:
        for name, row in _rows(contracts):
            lowest, highest = (row[f"{end}_premium_per_kw_year"] for end in ("lowest", "highest"))
            yield Text(
                f"For {name}, the consumer asks at least {_CENTS(lowest)} {labels.symbol}/kW-yr, "
                f"and the investor offers at most {_CENTS(highest)}."
            )
    elif market.pricing is Pricing.MARKET:
        volumes = {
            labels.technology(plant.name): contracts.columns[name]
            for plant in market.technologies
            if (name := column("volume_mw", plant.name)) in contracts.columns
        }
        yield text_table(
            ["Holder", *(f"{name}\nMW" for name in contracts.names)],
            ([holder, *map(_fixed(1), held)] for holder, held in volumes.items()),
        )
        yield Text("A holder receives volume x (payout - premium): a negative volume is a sale.")


def _welfare_notes(solution: Solution) -> Iterator[str]:
    market = solution.market
    if market.complete_risk_trading:
        yield "Risk trading is complete, so all value outcomes by one set of weights."
    if market.demand_adjustment is DemandAdjustment.RECENTRE:
        yield "Risk-adjusted surplus is net of full-service utility."
    elif not market.complete_risk_trading and not np.allclose(
        consumer_probabilities(market), market.probabilities, rtol=1e-9, atol=0
    ):
        yield "The consumer's risk adjustment weights scenarios by fixed demand."


def _size_columns(point: Point) -> list[Column]:
    """A system under 100 MW gets more decimals, so that its largest capacity has four digits."""
    decimals = 1 + sum(0 < point.capacity.max() < size for size in (100, 10, 1, 0.1, 0.01))
    return [
        ("capacity_mw", "Capacity\nMW", _fixed(decimals)),
        ("energy_capacity_mwh", "Energy\nMWh", _fixed(decimals - 1)),
    ]


def _priced(columns: Iterable[Column], labels: Labels) -> list[Column]:
    return [(name, labels.heading(heading), form) for name, heading, form in columns]


def _renamed(table: tables.Table, label: Callable[[str], str]) -> tables.Table:
    return table._replace(names=[*map(label, table.names)])


def _rows(table: tables.Table) -> Iterator[tuple[str, dict[str, Any]]]:
    for place, name in enumerate(table.names):
        yield name, {key: values[place] for key, values in table.columns.items()}


def _table(table: tables.Table, columns: Iterable[Column]) -> Table:
    headings = [table.kind.capitalize()]
    cells: list[Any] = [table.names]
    for name, heading, formatted in columns:
        if not all(map(math.isnan, table.columns[name])):
            headings.append(heading)
            cells.append(map(formatted, table.columns[name]))
    return text_table(headings, zip(*cells, strict=True))


def text_table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if place else "left", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))  # as Text, a name is never read as markup
    return table


def _fixed(decimals: int, scale: float = 1.0) -> Format:
    return lambda value: "-" if math.isnan(value) else f"{value * scale:z,.{decimals}f}"


_CENTS = _fixed(2)
_PERCENT = _fixed(2, scale=100)
_MILLIONS = _fixed(2, scale=1e-6)

_TECHNOLOGY_COLUMNS = (
    ("expected_margin_per_kw_year", "Margin\n$/kW-yr", _fixed(1)),
    ("risk_adjusted_profit_per_kw_year", "Profit\n$/kW-yr", _fixed(1)),
    ("irr_of_mean_cash_flow", "IRR\n%", _PERCENT),
    ("risk_premium", "Risk\npremium %", _PERCENT),
)
_DESIGN_COLUMNS = (
    ("duration_hours", "Duration\nhours", _CENTS),
    ("charge_ratio", "Charge\nratio", _fixed(3)),
)
_CONTRACT_COLUMNS = (
    ("volume_mw", "Volume\nMW", _fixed(1)),
    ("premium_per_kw_year", "Premium\n$/kW-yr", _CENTS),
    ("expected_payout_per_kw_year", "Mean payout\n$/kW-yr", _CENTS),
    ("expected_transfer_per_year", "Mean transfer to\ninvestors, M$/yr", _MILLIONS),
    ("incentive_strength", "Incentive\nstrength", _CENTS),
)
_SCHEME_COLUMNS = (
    ("max_volume_mw", "Limit\nMW", _fixed(1)),
    ("volume_mw", "Volume\nMW", _fixed(1)),
    ("shadow_price_per_kw_year", "Shadow price\n$/kW-yr", _CENTS),
)
_WELFARE_COLUMNS = (
    ("expected_per_year", "Expected\nM$/yr", _MILLIONS),
    ("risk_adjusted_per_year", "Risk-adjusted\nM$/yr", _MILLIONS),
)
