"""The complete-market benchmark: the least expected cost, as one QP over every scenario.

The variables are each scenario's dispatch, then the capacities that may change, then the MWh and
the MW of charging of each store whose design is free. Risk attitudes and contracts play no part, so
the answer is an equilibrium only of a market that has neither.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from equilibrium.dispatch.piqp_solver import TOLERANCE, Answer, QuadraticProgram, solve_with_piqp
from equilibrium.dispatch.qp import (
    DEMAND_BLOCKS,
    SMALLEST_SIZE,
    DispatchProgram,
    capacity_use,
    dispatch_program,
)
from equilibrium.economics.first_stage import settle
from equilibrium.economics.outlook import Agents, SharedPrices
from equilibrium.methods.base import Attempt, Settings
from kkt.market import HOURS_PER_YEAR, Array, Market
from kkt.point import Point


@dataclass(frozen=True, eq=False)
class Plan:
    """The planner's QP, and what it takes to read an answer back."""

    market: Market
    program: QuadraticProgram
    dispatches: tuple[DispatchProgram, ...]
    weights: Array  # (scenarios,) on each dispatch's objective
    movable: NDArray[np.intp]  # the technologies whose capacities are variables
    power_unit: float  # MW
    money_unit: float  # $/MW-year

    def point(self, answer: Answer) -> Point:
        columns = np.cumsum([len(dispatch.program.cost) for dispatch in self.dispatches])
        rows = np.cumsum([len(dispatch.program.rhs) for dispatch in self.dispatches])
        *variables, built = np.split(answer.variables, columns)
        *multipliers, scarcity = np.split(answer.multipliers, rows)
        parts = zip(self.dispatches, variables, multipliers, self.weights, strict=True)
        operations = [dispatch.operation(x, y / weight) for dispatch, x, y, weight in parts]
        lowest, highest = self.market.capacity_limits
        capacity = lowest.copy()
        capacity[self.movable] = built[: len(self.movable)] * self.power_unit
        terms = self.market.capacity_market
        price = min(
            terms.lowest_price + max(-scarcity.sum() * self.money_unit, 0.0), terms.highest_price
        )
        prices = SharedPrices.slack(self.market)._replace(capacity=np.array([price]))
        capacity = np.clip(capacity, lowest, highest)
        return settle(self.market, capacity, operations, prices, design=self._design(built))

    def _design(self, built: Array) -> Array:
        """(design choices, 2) from the variables after the dispatch."""
        choices, count = self.market.design_choices, len(self.movable)
        design = built[count : count + 2 * len(choices)].reshape(-1, 2).copy()
        for row, (index, choice) in enumerate(choices.items()):
            power = max(built[self.movable.searchsorted(index)], SMALLEST_SIZE)
            design[row] = np.clip(design[row] / power, choice.least, choice.most)
        return design


def solve(market: Market, settings: Settings) -> Attempt:
    plan = build(market)
    answer = solve_with_piqp(plan.program, min(TOLERANCE, 1e-4 * settings.tolerance))
    return Attempt(plan.point(answer), answer.iterations, solver="piqp")


def build(market: Market) -> Plan:
    agents = Agents(market)
    scales = agents.scales
    lowest, highest = market.capacity_limits
    choices = market.design_choices
    may_change = (lowest < highest) | np.isin(np.arange(len(lowest)), list(choices))
    movable = np.flatnonzero(may_change)
    # A limit on dispatch besides the capacity's own would split the scarcity rent between them.
    unlimited = np.where(may_change, np.inf, highest)
    dispatches = tuple(dispatch_program(market, s, unlimited, scales) for s in market.scenarios)
    programs = [dispatch.program for dispatch in dispatches]
    # The average step has a weight of one, which keeps multipliers near price / scales.price.
    steps = np.array([scenario.steps for scenario in market.scenarios])
    weights = market.probabilities * steps.sum() / steps
    money, terms = HOURS_PER_YEAR * scales.price / steps.sum(), market.capacity_market
    capacity_cost = _capacity_costs(market, movable) / money
    no_size = np.zeros(2 * len(choices))

    use, allowance = zip(*(_coupling(d, movable, scales.power) for d in dispatches), strict=True)
    balances = sparse.block_diag([program.equalities for program in programs], "csc")
    weighted = list(zip(weights, programs, strict=True))
    program = QuadraticProgram(
        curvature=np.concatenate([*(w * p.curvature for w, p in weighted), 0 * capacity_cost]),
        cost=np.concatenate([*(w * p.cost for w, p in weighted), capacity_cost]),
        equalities=_beside(balances, sparse.csc_array((balances.shape[0], len(capacity_cost)))),
        rhs=np.concatenate([p.rhs for p in programs]),
        lower=np.concatenate(
            [*(p.lower for p in programs), lowest[movable] / scales.power, no_size]
        ),
        upper=np.concatenate(
            [*(p.upper for p in programs), highest[movable] / scales.power, no_size + np.inf]
        ),
        inequalities=sparse.block_array(
            [[sparse.block_diag(use), -sparse.vstack(allowance)], [None, _ranges(market, movable)]],
            format="csc",
        ),
    )
    if not terms.is_fixed:
        needed = terms.requirement - agents.derating @ np.where(may_change, 0.0, lowest)
        penalty = (terms.highest_price - terms.lowest_price) / money
        program = _with_requirement(
            program, np.append(agents.derating[movable], no_size), needed / scales.power, penalty
        )
    return Plan(market, program, dispatches, weights, movable, scales.power, money)


def _capacity_costs(market: Market, movable: NDArray[np.intp]) -> Array:
    """$/year for one unit of each variable after the dispatch."""
    price = market.capacity_market.lowest_price
    power = np.array([t.annual_cost - t.derating * price for t in market.technologies])
    sizes: list[float] = []
    for index, store in enumerate(market.stores, len(market.generators)):
        if store.choice:
            power[index] -= np.dot(store.design, store.choice.annual_cost)
            sizes += store.choice.annual_cost
    return np.append(power[movable], sizes)


def _ranges(market: Market, movable: NDArray[np.intp]) -> sparse.csc_array:
    """Rows over those variables that are at most zero where each design is in its range."""
    choices = market.design_choices
    rows = np.zeros((len(choices), 2, 2, len(movable) + 2 * len(choices)))
    for number, (index, choice) in enumerate(choices.items()):
        power, first = movable.searchsorted(index), len(movable) + 2 * number
        rows[number, :, :, power] = choice.least, np.negative(choice.most)
        rows[number, :, :, first : first + 2] = -np.eye(2), np.eye(2)
    return sparse.csc_array(rows.reshape(4 * len(choices), rows.shape[-1]))


def _with_requirement(
    program: QuadraticProgram, derating: Array, needed: float, penalty: float
) -> QuadraticProgram:
    """A last row, derated capacity + shortfall - excess = needed, and those two variables."""
    assert program.inequalities is not None
    row = np.concatenate([np.zeros(len(program.cost) - len(derating)), derating, [1.0, -1.0]])
    equalities, inequalities = (
        _beside(rows, sparse.csc_array((rows.shape[0], 2)))
        for rows in (program.equalities, program.inequalities)
    )
    return QuadraticProgram(
        curvature=np.append(program.curvature, [0.0, 0.0]),
        cost=np.append(program.cost, [penalty, 0.0]),
        equalities=sparse.vstack([equalities, sparse.csc_array(row[None])], "csc"),
        rhs=np.append(program.rhs, needed),
        lower=np.append(program.lower, [0.0, 0.0]),
        upper=np.append(program.upper, [np.inf, np.inf]),
        inequalities=inequalities,
    )


def _coupling(
    dispatch: DispatchProgram, movable: NDArray[np.intp], power_unit: float
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The two sides of `use x dispatch <= allowance x capacity`."""
    market = dispatch.market
    owner, per_mw = capacity_use(market, dispatch.scenario)
    column, count = np.searchsorted(movable, owner), len(movable)
    for index in market.design_choices:
        charge, _, level = np.flatnonzero(owner == index)
        column[[level, charge]], per_mw[[level, charge]] = (count, count + 1), 1.0
        count += 2
    block, step = np.nonzero(dispatch.kept)
    variable = np.flatnonzero(
        np.isin(block - DEMAND_BLOCKS, np.flatnonzero(np.isin(owner, movable)))
    )
    owned, row = block[variable] - DEMAND_BLOCKS, np.arange(len(variable))
    allowed = per_mw[owned, step[variable]] * power_unit / dispatch.unit[block[variable]]
    shape = len(row), len(dispatch.program.cost)
    return (
        sparse.csr_array((np.ones(len(row)), (row, variable)), shape=shape),
        sparse.csr_array((allowed, (row, column[owned])), shape=(len(row), count)),
    )


def _beside(left: sparse.csc_array, right: sparse.csc_array) -> sparse.csc_array:
    return sparse.hstack([left, right], "csc")
