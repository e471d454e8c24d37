"""Free entry confirmed by PIQP's dispatch at a point's capacities, for tests and benchmarks."""

from dataclasses import replace

import numpy as np

from equilibrium.dispatch.piqp_solver import solve_with_piqp
from equilibrium.dispatch.qp import dispatch_program
from equilibrium.economics.certificate import certify
from equilibrium.economics.consumer import lost_utility
from equilibrium.economics.scales import market_scales
from equilibrium.methods import gauss_seidel, newton
from equilibrium.methods.base import Settings
from kkt.residuals import residuals
from tests.linear_programs import margins_by_linprog


def dispatch_with_piqp(market, scenario, capacity):
    dispatch = dispatch_program(market, scenario, capacity)
    answer = solve_with_piqp(dispatch.program)
    return dispatch.operation(answer.variables, answer.multipliers)


def confirmation(market, point, tolerance=1e-6):
    """How PIQP confirms the point, or None.

    By "prices" if its own prices give free entry. Where prices are not unique they need not, and
    it is by "value": the point's prices give free entry, and their dual value equals the cost of
    PIQP's dispatch, so they are optimal too.
    """
    operations = tuple(dispatch_with_piqp(market, s, point.capacity) for s in market.scenarios)
    if _free_entry(market, replace(point, operations=operations)) <= tolerance:
        return "prices"
    scales = market_scales(market)
    for scenario, own, other in zip(market.scenarios, point.operations, operations, strict=True):
        gap = dispatch_cost(scenario, other) - _dual_value(
            market, scenario, point.capacity, own.price
        )
        stake = scales.power * scenario.annual_hours @ (scales.price + np.abs(other.price))
        if not abs(gap) <= tolerance * stake:
            return None
    return "value" if _free_entry(market, point) <= tolerance else None


def is_held_by_a_ceiling(market, times=30):
    """Whether entry, once it is at this many times peak demand, would go on but for a limit."""
    least, most = market.capacity_limits
    ceiling = np.where(np.isinf(most), times * market_scales(market).power, most)
    confined = market.confined(least, ceiling)
    for method in (newton, gauss_seidel):
        point = method.solve(confined, Settings(1e-5, start=ceiling)).point
        if max(found.residual for found in residuals(confined, point)) <= 1e-4:
            return bool(
                (np.isinf(most) & (point.capacity == ceiling)).any()
                and _free_entry(market, point) > 1e-4
            )
    return False


def _free_entry(market, point):
    checks = certify(market, point).checks
    return max((c.residual for c in checks if c.condition == "free entry"), default=0.0)


def dispatch_cost(scenario, operation):
    variable = (scenario.variable_cost * operation.output).sum(axis=0)
    return scenario.annual_hours @ (variable + lost_utility(scenario, operation))


def _dual_value(market, scenario, capacity, price):
    """The least that consumers can pay and forgo at these prices, less what the plants earn."""
    cap = scenario.price_cap
    paid, curtailed = np.minimum(price, cap), np.clip(price / cap, 0, 1)
    flexible = scenario.flexible_demand * (paid - cap * curtailed**2 / 2)
    burden = scenario.annual_hours @ (scenario.fixed_demand * paid + flexible)
    return burden - capacity @ margins_by_linprog(market, scenario, price)
