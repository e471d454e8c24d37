"""The equilibrium's conditions, one function to a family. They take a market in scaled units."""

from kkt.conditions.design import design_variables
from kkt.conditions.dispatch import dispatch
from kkt.conditions.regimes import earnings, first_stage
from kkt.conditions.system import Places, System, Terms
from kkt.market import Market


def state_conditions(system: System, market: Market) -> list[Terms]:
    """State the whole equilibrium, and return each technology's capacity."""
    capacity = [system.variable("capacity", Places(t.name)) for t in market.technologies]
    designs = design_variables(system, market)
    dispatches = [dispatch(system, market, s, capacity, designs) for s in market.scenarios]
    earned = earnings(system, market, capacity, dispatches)
    first_stage(system, market, capacity, designs, earned)
    return capacity
