"""The equilibrium's conditions, one function to a family. They take a market in scaled units."""

from kkt.conditions.dispatch import dispatch
from kkt.conditions.regimes import earnings, first_stage
from kkt.conditions.system import Places, System, Terms
from kkt.market import Market


def state_conditions(system: System, market: Market) -> list[Terms]:
    """State the whole equilibrium, and return each technology's capacity."""
    capacity = [system.variable("capacity", Places(t.name)) for t in market.technologies]
    dispatches = [dispatch(system, market, scenario, capacity) for scenario in market.scenarios]
    first_stage(system, market, capacity, earnings(system, market, capacity, dispatches))
    return capacity
