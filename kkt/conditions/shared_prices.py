"""The first stage's prices besides premiums: of capacity, of room in a scheme, and of risk."""

import numpy as np

from kkt.conditions.risk import along_scenarios
from kkt.conditions.system import Places, System, Terms
from kkt.market import Market

EVERYONE = Places("market")


def capacity_price(system: System, market: Market, capacity: list[Terms]) -> Terms:
    """lowest <= price <= highest, complementary to derated capacity - requirement."""
    terms = market.capacity_market
    if terms.is_fixed:
        return terms.lowest_price
    price = system.variable("capacity_price", EVERYONE)
    derated = sum(t.derating * size for t, size in zip(market.technologies, capacity, strict=True))
    system.complements(
        "capacity_requirement",
        EVERYONE,
        price,
        derated - terms.requirement,
        lower=terms.lowest_price,
        upper=terms.highest_price,
    )
    return price


def scheme_limits(
    system: System, market: Market, prices: list[Terms], volumes: list[Terms]
) -> None:
    """0 <= price, complementary to the limit less the volumes. Both lists run along contracts."""
    for number, scheme in enumerate(market.schemes):
        if rows := [row for row, c in enumerate(market.contracts) if c.scheme == number]:
            spare = scheme.max_volume - sum(volumes[row] for row in rows)
            system.complements(
                "scheme_limit", Places(scheme.name), prices[rows[0]], spare, lower=0.0
            )


def scheme_prices(system: System, market: Market) -> list[Terms]:
    """By contract."""
    used = sorted({c.scheme for c in market.contracts if c.scheme is not None})
    prices = {n: system.variable("scheme_price", Places(market.schemes[n].name)) for n in used}
    return [0.0 if c.scheme is None else prices[c.scheme] for c in market.contracts]


def common_weight_limits(market: Market) -> tuple[Terms, Terms]:
    """The box that every agent's risk set contains."""
    least, most = 0.0, np.inf
    for risk in market.shared_risks:
        mean = 1.0 if risk.is_neutral else risk.expectation_weight
        least, most = max(least, mean), min(most, mean + (1 - mean) / risk.tail_probability)
    if least >= 1 or most <= 1:
        least = most = 1.0
    return least * market.probabilities, most * market.probabilities


def common_weights(system: System, market: Market, surplus: Terms) -> Terms:
    """Within that box, complementary to the surplus of all less its value at risk."""
    least, most = common_weight_limits(market)
    if len(least) == 1 or np.array_equal(least, most):
        return market.probabilities
    places = along_scenarios(market, EVERYONE.agent)
    total = system.define("total_surplus", places, surplus)
    weights = system.variable("common_weight", places)

    def value_at_risk() -> float:
        order = np.argsort(total)
        filled = np.searchsorted(np.cumsum((most - least)[order]), 1 - least.sum())
        return float(total[order[min(filled, len(order) - 1)]])

    edge = system.sorted_out("total_value_at_risk", EVERYONE, value_at_risk)
    system.complements(
        "common_weight_choice", places, weights, total - edge, lower=least, upper=most
    )
    system.complements("common_weight_sum", EVERYONE, edge, np.sum(weights) - 1.0)
    return weights
