"""A study's findings, in sentences that are computed from its certified points."""

import math
from collections.abc import Callable, Iterable, Iterator

import pandas as pd

from equilibrium.studies.metadata import Metadata
from equilibrium.studies.records import CHANGES, Role
from equilibrium.studies.wording import counted, megawatts, money, percent

SOCIAL, CONSUMER, RISK_ADJUSTED = CHANGES
TRANSFER = "expected_transfer_per_year"
REGIMES = {"zero_premium": "At zero premium", "negotiated": "Under negotiation"}
SAME_CAPACITY = 1e-4  # of the largest capacity of the technology in the study


def findings(metadata: Metadata, points: pd.DataFrame) -> list[str]:
    benchmark, merchant = (row for _, row in metadata.references(points).iterrows())
    solved = points[points["status"] == "solved"]
    found: list[str] = []
    if benchmark["status"] == merchant["status"] == "solved":
        found += _risk_aversion(metadata, solved, benchmark, merchant)
        for pricing in metadata.plan.pricing:
            rows = solved[solved["pricing"] == pricing]
            found.append(" ".join(_restoring(REGIMES[pricing], rows, merchant)))
            found.append(" ".join(_terms(REGIMES[pricing], rows[rows["role"] == Role.DESIGN])))
        found += _bargaining(solved[solved["role"] == Role.BARGAINING])
    else:
        found.append(
            "The benchmark or the case with no contract did not converge, so nothing is compared."
        )
    return [*filter(None, found), verdict(metadata, points)]


def verdict(metadata: Metadata, points: pd.DataFrame) -> str:
    counts = points["status"].value_counts()
    text = (
        f"{counts.get('solved', 0):,} of {counted(len(points), 'point')} are certified equilibria."
    )
    if counts.get("solved"):
        worst = points.loc[points["status"] == "solved", "residual"].max()
        text += (
            f" Their worst residual is {worst:.1e}, against a tolerance of {metadata.tolerance:g}."
        )
    if unbounded := counts.get("unbounded"):
        text += f" Entry is unbounded under {counted(unbounded, 'design')}: the floor alone repays"
        text += " any amount of capacity, so there is no equilibrium."
    if failed := counts.get("not_converged"):
        text += f" No equilibrium was found for {counted(failed, 'point')}, which no figure or"
        text += " finding uses."
    return text


def _risk_aversion(
    metadata: Metadata, solved: pd.DataFrame, benchmark: pd.Series, merchant: pd.Series
) -> Iterator[str]:
    text = f"With neutral investors, {_investment(metadata, benchmark)}."
    if not benchmark["built"]:
        text += " So there is no capacity for a contract to restore."
    yield text
    yield (
        f"At the case's expectation weight of {metadata.expectation_weight:g} and with no "
        f"contract, {_investment(metadata, merchant)}. From the risk-neutral mix, expected social "
        f"welfare changes by {money(merchant[SOCIAL], '+')} a year, and consumer welfare by "
        f"{money(merchant[CONSUMER], '+')}."
    )
    merchants = solved[solved["role"] == Role.NO_CONTRACT]
    built = merchants.loc[merchants["built"] == 1, "expectation_weight"]
    gone = merchants.loc[merchants["expectation_weight"] < built.min(), "expectation_weight"]
    if len(gone):
        yield (
            f"With no contract, {metadata.technology} leaves the mix between expectation weights "
            f"of {built.min():g} and {gone.max():g}."
        )


def _investment(metadata: Metadata, row: pd.Series) -> str:
    if not row["built"]:
        return f"no {metadata.technology} is built"
    text = f"{metadata.technology} has {megawatts(row['capacity_mw'])}"
    if math.isnan(irr := row["irr_of_mean_cash_flow"]):
        return text
    text += f" and an IRR of {irr:.2%}"
    if abs(premium := row["risk_premium"]) < 5e-5:
        return text
    side = "above" if premium > 0 else "below"
    return f"{text}, {abs(100 * premium):.2f} points {side} its cost of capital"


def _restoring(regime: str, rows: pd.DataFrame, merchant: pd.Series) -> Iterator[str]:
    restoring, nearest = (rows[rows["role"] == role] for role in (Role.RESTORING, Role.NEAREST))
    floors = restoring[restoring["floor_rate"].notna()]
    pairs = f"{counted(len(restoring) + len(nearest), 'pair')} of cap and sharing"
    if len(floors):
        gains = {name: _span(floors[name] - merchant[name], _change) for name in CHANGES}
        yield (
            f"{regime}, a floor of {_span(floors['floor_rate'], '{:.2%}'.format)} restores the "
            f"risk-neutral capacity, for {len(floors)} of {pairs}. The expected transfer from "
            f"consumers to investors is then {_span(floors[TRANSFER], money)} a year. Against no "
            f"contract, social welfare changes by {gains[SOCIAL]}, consumer welfare by "
            f"{gains[CONSUMER]}, and risk-adjusted consumer welfare by {gains[RISK_ADJUSTED]}."
        )
        if loose := int((floors["firm"] == 0).sum()):
            yield (
                f"In {loose} of these, floor and cap fix the return in every scenario, so other "
                "capacities can be equilibria too."
            )
    elif len(restoring):
        yield f"{regime}, no floor is needed."
    if len(nearest):
        opening = f"For the other {len(nearest)}, no floor does"
        if not len(restoring):
            opening = f"{regime}, no floor restores the risk-neutral capacity, for any of {pairs}"
        yield f"{opening}: the nearest capacity is {_span(nearest['capacity_mw'], megawatts)}."


def _terms(regime: str, designs: pd.DataFrame) -> Iterator[str]:
    if designs.empty:
        return
    if not designs["built"].any():
        yield f"{regime}, nothing is built under any design."
        return
    yield (
        f"{regime}, the designs give {_span(designs['capacity_mw'], megawatts)}, with expected "
        f"transfers of {_span(designs[TRANSFER], money)} a year."
    )
    terms = designs.assign(tightness=-designs["cap_rate"].fillna(math.inf))
    changes = {
        "floor_rate": "A higher floor",
        "tightness": "A tighter cap",
        "sharing": "More sharing",
    }
    for term, change in changes.items():
        others = [name for name in changes if name != term]
        steps = terms.sort_values(term).groupby(others)["capacity_mw"].diff().dropna()
        if len(steps):
            noise = max(SAME_CAPACITY * designs["capacity_mw"].max(), 0.01)
            yield f"{change} {_effect(steps, noise)}."


def _effect(steps: pd.Series, noise: float) -> str:
    """Of the steps between neighbouring designs, with the other terms the same."""
    up, down = int((steps > noise).sum()), int((steps < -noise).sum())
    steps_in_all = counted(len(steps), "step")
    if up and down:
        return f"raises capacity in {up} of {steps_in_all} and lowers it in {down}"
    if up or down:
        verb, opposite = ("raises", "lowers") if up else ("lowers", "raises")
        return f"{verb} capacity in {up or down} of {steps_in_all}, and never {opposite} it"
    return "never changes capacity"


def _bargaining(talks: pd.DataFrame) -> Iterator[str]:
    power = talks["investor_bargaining_power"]
    if power.nunique() < 2:
        return
    if not talks["built"].any():
        yield f"Nothing is built at any bargaining power from {power.min():g} to {power.max():g}."
        return
    weak, strong = talks[power == power.min()], talks[power == power.max()]
    floors = " and ".join(percent(floor) for floor in sorted(set(talks["floor_rate"])))
    yield (
        f"As the investor's bargaining power goes from {power.min():g} to {power.max():g}, "
        f"capacity goes from {_span(weak['capacity_mw'], megawatts)} to "
        f"{_span(strong['capacity_mw'], megawatts, 'between {} and {}')}, at floors of {floors}."
    )


def _change(amount: float) -> str:
    return money(amount, "+")


def _span(values: Iterable[float], words: Callable[[float], str], form: str = "{} to {}") -> str:
    ordered = sorted(values)
    low, high = words(ordered[0]), words(ordered[-1])
    return low if low == high else form.format(low, high)
