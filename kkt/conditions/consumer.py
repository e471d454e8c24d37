"""CON: the consumer's surplus, its position in traded contracts, and its side of a bargain."""

import numpy as np

from kkt.conditions.dispatch import Dispatch
from kkt.conditions.risk import Attitude, along_scenarios, risk_adjusted
from kkt.conditions.system import Places, System, Terms
from kkt.market import Array, Contract, DemandAdjustment, Market, Scenario

CONSUMER = "consumer"


def _yearly_mean(scenario: Scenario, values: Array) -> float:
    return float(np.average(values, weights=scenario.annual_hours))


def consumer_attitude(market: Market) -> Attitude:
    probabilities = market.probabilities
    demand = np.array([_yearly_mean(s, s.fixed_demand) for s in market.scenarios])
    if market.demand_adjustment is DemandAdjustment.REWEIGHT and probabilities @ demand > 0:
        probabilities = probabilities * demand / (probabilities @ demand)
    return Attitude(along_scenarios(market, CONSUMER), market.consumer_risk, probabilities)


def consumer_surplus(system: System, market: Market, dispatches: list[Dispatch]) -> Terms:
    """(scenarios,) Utility less the energy bill, centred so that the tail's edge is near zero."""
    attitude = consumer_attitude(market)
    if attitude.is_neutral:
        return np.zeros(len(dispatches))  # its choices do not depend on its surplus
    full_service = np.zeros(len(dispatches))
    if market.demand_adjustment is not DemandAdjustment.RECENTRE:
        full_service[:] = [
            _yearly_mean(s, s.price_cap * (s.fixed_demand + 0.5 * s.flexible_demand))
            for s in market.scenarios
        ]
        full_service -= np.quantile(full_service, attitude.risk.tail_probability, method="lower")
    costs = np.array([_bill_and_lost_utility(dispatch) for dispatch in dispatches])
    return system.define("consumer_surplus", attitude.places, full_service - costs)


def _bill_and_lost_utility(dispatch: Dispatch) -> Terms:
    scenario, share = dispatch.spot.scenario, dispatch.flexible_share
    bill = dispatch.spot.price * (dispatch.fixed_served + scenario.flexible_demand * share)
    unserved = scenario.fixed_demand - dispatch.fixed_served
    curtailed = 0.5 * scenario.flexible_demand * (1.0 - share) * (1.0 - share)
    return np.dot(dispatch.spot.year_share, bill + scenario.price_cap * (unserved + curtailed))


def consumer_hedging(
    system: System, attitude: Attitude, surplus: Terms, offers: list[tuple[Contract, Terms, Terms]]
) -> dict[str, Terms]:
    """A price-taker's volumes, each complementary to premium - risk-weighted payout."""
    volumes = {
        c.name: system.variable("consumer_volume", Places(contract=c.name)) for c, *_ in offers
    }
    outcomes = surplus + sum(payout * volumes[c.name] for c, payout, _ in offers)
    hedged = risk_adjusted(system, "consumer", attitude, outcomes)
    for contract, payout, premium in offers:
        system.complements(
            "consumer_choice",
            Places(contract=contract.name),
            volumes[contract.name],
            premium - np.dot(hedged.weights, payout),
            lower=-contract.max_volume,
            upper=contract.max_volume,
        )
    return volumes


def lowest_premium(
    system: System,
    attitude: Attitude,
    contract: Contract,
    surplus: Terms,
    payout: Terms,
    volume: Terms,
) -> Terms:
    """The consumer's risk-adjusted loss per MW from paying out on `volume`; at zero, its limit.

    The loss is convex in the volume, so its mean per MW is a blend of the loss on the first MW
    and on the last. Stating it so avoids a division by the volume.
    """
    place = Places(contract=contract.name)
    if attitude.is_neutral:
        return np.dot(attitude.probabilities, payout)
    before = risk_adjusted(system, "consumer", attitude, surplus)
    after = risk_adjusted(system, "signed_consumer", attitude, surplus - payout * volume)
    first = system.define("first_mw_loss", place, np.dot(before.weights, payout))
    last = system.define("last_mw_loss", place, np.dot(after.weights, payout))
    blend = system.variable("loss_blend", place)
    lowest = system.define("lowest_premium", place, first + blend * (last - first))
    excess = volume * lowest - (before.value - after.value)
    system.complements("consumer_break_even", place, blend, excess, lower=0.0, upper=1.0)
    return lowest
