"""The tables of docs/paper-comparison.md: the paper's numbers and claims, on a case like its own.

    python benchmarks/paper_comparison.py CASE [--only results|readings|sensitivities|consumer]

CASE has the keys of the bundled gb2035 and one hourly CSV file. The page uses real series.
"""

import argparse
from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import equilibrium as eq
from equilibrium.case.case_file import locate
from equilibrium.case.finance import internal_rate_of_return
from equilibrium.economics.risk import RiskMeasure
from equilibrium.reports.figures.tails import tail_shares
from equilibrium.reports.study import study
from equilibrium.studies.records import CHANGES
from equilibrium.studies.supported_technology import Design, SupportedTechnology
from kkt.market import KW_PER_MW, Risk

SOCIAL, CONSUMER, RISK_ADJUSTED = CHANGES
TRANSFER = "expected_transfer_per_year"
WEIGHT = "storage.ldes.risk.expectation_weight"
WEIGHTS = (0.6, 0.9)  # the paper's, and one that about halves LDES on the real series
GRID = {"floors": (0.02, 0.04, 0.06, 0.07), "caps": (0.11, 0.13, None), "sharing": (0, 0.1)}
NO_CAP = 1.0
READINGS = {
    "As printed": {},
    "Round trip": {"round_trip": True},
    "Hours of delivery": {"delivery": True},
    "Both": {"round_trip": True, "delivery": True},
}


def solved(case):
    solution = eq.solve(case)
    assert solution.status == "solved", solution.message
    return solution


def span(values, form):
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"


def chain(values, form="z,.0f"):
    return " / ".join("none built" if np.isnan(v) else format(v, form) for v in values)


def results(case):
    """Each row of the comparison, at the case's expectation weight."""
    found = study(case, weights=[1], bargaining_powers=[0, 0.5, 1], **GRID)
    assert found.is_complete
    points = found.points.fillna({"cap_rate": NO_CAP})
    for name in ("irr_of_mean_cash_flow", "risk_premium"):
        points[name] = 100 * points[name].where(points["built"] == 1)
    neutral, merchant = (row for _, row in found.about.references(points).iterrows())
    first_mw = found.points.loc[merchant.name, "irr_of_mean_cash_flow"]
    yield from _without_contract(found, neutral, merchant)
    yield "Mean IRR of an entering MW, %", f"{100 * first_mw:.2f}"
    yield from _zero_premium(points[points["pricing"] == "zero_premium"], merchant)
    yield from _negotiated(points[points["pricing"] == "negotiated"])
    yield "Points; worst residual", f"{len(points)}; {points['residual'].max():.1e}"


def _without_contract(found, neutral, merchant):
    returns = found.returns.query("point == @neutral.name")["irr"]
    names = ("solar", "offshore_wind", "battery", "ldes")
    for label, row in (("Neutral", neutral), ("No contract", merchant)):
        yield f"{label}: {' / '.join(names)}, MW", chain(row[f"capacity_mw[{n}]"] for n in names)
        yield f"{label}: mean IRR, %", chain([row["irr_of_mean_cash_flow"]], ".2f")
    yield "Neutral: least / median / most IRR, %", chain(100 * returns.quantile([0, 0.5, 1]), ".1f")
    yield "Neutral: skewness of IRR", f"{returns.skew():.2f}"
    yield "No contract: risk premium, points", chain([merchant["risk_premium"]], ".2f")


def _zero_premium(points, merchant):
    restoring = points[points["role"] == "restoring"]
    for sharing, rows in restoring.groupby("sharing"):
        label = f"Restoring, sharing {sharing:g}, cap 11% / 13% / none"
        yield f"{label}: floor, %", chain(100 * rows["floor_rate"], ".2f")
        yield f"{label}: mean IRR, %", chain(rows["irr_of_mean_cash_flow"], ".2f")
    yield "Restoring: transfer, bn $", span(restoring[TRANSFER] / 1e9, ".2f")
    for name in CHANGES:
        yield f"Restoring: {name}, bn $", span((restoring[name] - merchant[name]) / 1e9, ".2f")
    yield from _grid("Zero premium", points)
    designs = points[points["role"] == "design"]
    falls = [
        later[RISK_ADJUSTED] < earlier[RISK_ADJUSTED] - 1e6
        for _, line in designs.groupby(["cap_rate", "sharing"])
        for earlier, later in pairwise(line.to_dict("records"))
        if later["capacity_mw"] > earlier["capacity_mw"] + 1
    ]
    label = "Zero premium: steps up in capacity that lower risk-adjusted consumer welfare"
    yield label, f"{sum(falls)} of {len(falls)}"
    line = designs[(designs["cap_rate"] == 0.13) & (designs["sharing"] == 0)]
    for name in CHANGES:
        yield f"Zero premium, 13% cap, by floor: {name}, bn $", chain(line[name] / 1e9, ".2f")


def _negotiated(points):
    yield from _grid("Negotiated", points)
    designs = points[points["role"] == "design"]
    yield "Negotiated: transfer, bn $", span(designs[TRANSFER] / 1e9, "z.2f")
    calibrated = points[points["role"].isin(["restoring", "nearest"])]
    reached = (calibrated["role"] == "restoring").sum()
    yield "Negotiated: pairs of cap and sharing that restore", f"{reached} of {len(calibrated)}"
    yield "Negotiated: nearest capacity, MW", span(calibrated["capacity_mw"], "z,.0f")
    talks = points.query("role == 'bargaining' and floor_rate == 0.07 and cap_rate == 0.11")
    label = "Bargaining power 0 / 0.5 / 1, 7% floor, 11% cap"
    yield f"{label}: MW", chain(talks["capacity_mw"])
    yield f"{label}: {RISK_ADJUSTED}, bn $", chain(talks[RISK_ADJUSTED] / 1e9, ".2f")


def _grid(regime, points):
    for (sharing, cap), line in points[points["role"] == "design"].groupby(["sharing", "cap_rate"]):
        label = f"{regime}, sharing {sharing:g}, cap {'none' if cap == NO_CAP else cap}, by floor"
        yield f"{label}: MW", chain(line["capacity_mw"])
        if sharing == 0:
            yield f"{label}: risk premium", chain(line["risk_premium"], "z.2f")


def variants(source):
    case = eq.load_case(source)
    yield "The case as it is", case
    peak = case.to_dict()["demand"]["scale_to_peak_mw"]
    for change in (-0.05, 0.075, 0.15):
        values = {"demand.scale_to_peak_mw": peak * (1 + change)}
        yield f"Demand {change:+.1%}", case.with_values(values)
    for mean in (0.42, 0.48):
        yield f"Offshore yield {mean}", with_offshore_yield(source, mean)
    for steps in (720, 2880, None):
        yield f"{steps or 'Hourly'} steps", case.with_values({"series.steps": steps})


def with_offshore_yield(source, mean):
    """Availability a becomes 1 - (1 - a)^k, which keeps calms calm and stays within 1."""
    keys = eq.load_case(source).to_dict()
    series = keys.pop("series")
    table = pd.read_csv(locate(source).parent / series["file"])
    lull = 1 - table["offshore_wind"]
    table["offshore_wind"] = 1 - lull ** brentq(lambda k: 1 - (lull**k).mean() - mean, 0.1, 10)
    return eq.Case(series=table, steps=series["steps"], **keys)


def weight_that_gives(subject, capacity):
    """Free entry is linear in the weight, once the other investors have responded."""
    held = solved(subject.merchant(min_capacity_mw=capacity, max_capacity_mw=capacity))
    ldes, odds = subject.technology, held.market.probabilities
    margins = held.certificate.margins[subject.index]
    tail = RiskMeasure(Risk(0.0, ldes.risk.tail_probability), odds).value(margins)
    return (ldes.annual_cost - tail) / (odds @ margins - tail)


def sensitivity(case):
    subject = SupportedTechnology.of(case.with_values({WEIGHT: WEIGHTS[0]}), "ldes")
    neutral = solved(subject.benchmark())
    size = neutral.capacity_mw["ldes"]
    row = {"Neutral LDES, MW": f"{size:,.0f}"}
    row["Neutral battery, MW"] = f"{neutral.capacity_mw['battery']:,.0f}"
    if not neutral.technologies.loc["ldes", "built"]:
        return row
    averse = solved(subject.merchant())
    gains = (neutral.welfare - averse.welfare)["expected_per_year"] / 1e9
    ldes = averse.technologies.loc["ldes"]
    markups = (s.technologies.loc["onshore_wind", "risk_premium"] for s in (averse, neutral))
    return row | {
        "Halved at": f"{weight_that_gives(subject, size / 2):.2f}",
        "Gone at": f"{weight_that_gives(subject, 0.0):.2f}",
        "LDES at 0.6, MW": f"{ldes['capacity_mw']:,.0f}",
        "Its IRR, or a first MW's, %": f"{100 * ldes['irr_of_mean_cash_flow']:.2f}",
        "Social loss, bn $": f"{gains['social']:.2f}",
        "Consumer loss, bn $": f"{gains['consumer']:.2f}",
        "Onshore IRR over wacc, at 0.6 / neutral": chain(markups, ".2%"),
    }


def read_as(case, round_trip=False, delivery=False):
    """The case with each store's efficiency taken as round trip, or its duration as delivery."""
    values = {}
    for name, keys in case.to_dict()["storage"].items():
        for key in ("charge_efficiency", "discharge_efficiency"):
            values[f"storage.{name}.{key}"] = keys[key] ** (0.5 if round_trip else 1)
        if delivery:
            efficiency = values[f"storage.{name}.discharge_efficiency"]
            values[f"storage.{name}.duration_hours"] = keys["duration_hours"] / efficiency
    return case.with_values(values)


def batteries_per_mw(battery, ldes):
    """MW that can discharge as one MW of LDES does, and never charge more."""
    cycle = [store.charge_efficiency * store.discharge_efficiency for store in (battery, ldes)]
    assert cycle[0] >= cycle[1], "the bound needs batteries that lose no more than LDES"
    delivered = [store.duration_hours * store.discharge_efficiency for store in (battery, ldes)]
    return max(1.0, delivered[1] / delivered[0])


def highest_irr(battery, ldes):
    """Of LDES with no contract, where neutral investors may build any amount of batteries."""
    margin = batteries_per_mw(battery, ldes) * battery.annual_cost
    return internal_rate_of_return(margin - ldes.fixed_om, ldes.financing)


def stores(case):
    named = {store.name: store for store in case.to_market().stores}
    return named["battery"], named["ldes"]


def bound(case):
    battery, ldes = stores(case)
    size = batteries_per_mw(battery, ldes)
    return {
        "Batteries per MW of LDES": f"{size:.2f}",
        "Their cost, $/kW-year": f"{size * battery.annual_cost / KW_PER_MW:.1f}",
        "Highest IRR, %": f"{100 * highest_irr(battery, ldes):.2f}",
    }


def negotiation(case):
    """A hard floor of 7%, and how the consumer's tail bears on what it will pay for a cap."""
    subject = SupportedTechnology.of(case, "ldes")
    merchant = solved(subject.merchant())
    margins = merchant.scenarios["margin_per_kw_year[ldes]"]
    in_tail = tail_shares(merchant)["the consumer"] @ margins
    row = {"LDES margin in the consumer's tail / mean": chain([in_tail, margins.mean()])}
    for cap, power in ((0.11, 0.5), (0.13, 0.5), (None, 0.5), (None, 1.0)):
        terms = {"floor_rate": 0.07, "cap_rate": cap, "investor_bargaining_power": power}
        solution = solved(subject.under(Design(pricing="negotiated", **terms)))
        row[f"Cap {cap}, power {power}: MW"] = f"{solution.capacity_mw['ldes']:,.0f}"
    return row


def print_table(title, rows):
    header = None
    for label, row in rows:
        if header is None:
            print_row([title, *(header := list(row))])
            print_row(["---"] * (1 + len(header)))
        print_row([label, *(row.get(name, "-") for name in header)])
    print()


def print_row(cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("--only", choices=["results", "readings", "sensitivities", "consumer"])
    arguments = parser.parse_args()
    if arguments.only in (None, "results"):
        case = eq.load_case(arguments.case)
        columns = [dict(results(case.with_values({WEIGHT: weight}))) for weight in WEIGHTS]
        print(f"Floors: {chain(GRID['floors'], '.0%')}\n")
        print_row(["Quantity", *(f"Weight {weight}" for weight in WEIGHTS)])
        print_row(["---"] * (1 + len(WEIGHTS)))
        for label in columns[0]:
            print_row([label, *(column.get(label, "-") for column in columns)])
        print()
    if arguments.only in (None, "readings"):
        case = eq.load_case(arguments.case)
        cases = {label: read_as(case, **reading) for label, reading in READINGS.items()}
        print_table("Reading", ((label, bound(c) | sensitivity(c)) for label, c in cases.items()))
    if arguments.only in (None, "sensitivities"):
        rows = ((label, sensitivity(case)) for label, case in variants(arguments.case))
        print_table("Sensitivity", rows)
    if arguments.only in (None, "consumer"):
        settings = (
            (f"{adjustment}, {weight}", {"consumer.demand_adjustment": adjustment, WEIGHT: weight})
            for adjustment, weight in product(("reweight", "recentre"), WEIGHTS)
        )
        rows = ((label, negotiation(eq.load_case(arguments.case, v))) for label, v in settings)
        print_table("Demand adjustment, weight", rows)


if __name__ == "__main__":
    main()
