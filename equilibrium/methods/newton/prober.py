"""One round: from the unknowns to a dispatch, and from that to a `Probe`."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.dispatch.request import Leeway
from equilibrium.economics.first_stage import Valuation, value_entry
from equilibrium.economics.outlook import Agents
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.relaxation import Relaxation
from equilibrium.economics.scales import LEAST_COST, NO_VOLUME
from equilibrium.methods.newton.designs import E_FOLD, Designs, entrant, sets_a_payout, valued_rents
from equilibrium.methods.newton.entry import Step
from equilibrium.methods.newton.exchange import exchange, traders
from equilibrium.methods.newton.hedged_entry import HedgedEntry, Holders
from equilibrium.methods.newton.positions import Positions
from equilibrium.methods.newton.probe import Elasticity, Probe
from kkt.market import HOURS_PER_YEAR, Array, Market
from kkt.point import Point

# The search for a best design costs several rounds. A store that enters to gain this share of its
# cost needs none. One that loses as much searches as it leaves, and once the smoothing is this low.
CLEAR, SETTLED_PRICES = 0.03, 1e-3
ROUGHNESS = 0.3  # a smoothing adds about itself to a margin, in price scales; so a loss stays one
PROGRESS = 0.2  # the share of its residual that a round usually leaves
FIRST_IDLE_SMOOTHING = 0.03  # in a path's first round, when no loss is known yet


class Prober:
    """The market may differ from the dispatcher's in its first stage.

    The unknowns are the movable capacities, and then the coordinates of any designs.
    """

    def __init__(self, dispatcher: Dispatcher, market: Market) -> None:
        self.dispatcher, self.market, self.fleet = dispatcher, market, dispatcher.fleet
        self.agents, movable, self.designs = Agents(market), self.fleet.movable, Designs(self.fleet)
        least, most = market.capacity_limits
        signing = np.clip(regime_of(market).signing_limits(), least, most)
        self.limits = np.array([least, signing, most])
        self.edges = np.hstack([self.limits[:, movable] / self.fleet.peak, self.designs.edges])
        self.cost_scale = self.agents.scales.annual_cost[movable]
        self._sets_a_payout = [sets_a_payout(market, index) for index in range(len(least))]
        self.money = self.fleet.price_scale * HOURS_PER_YEAR

    def scaled(self, megawatts: Array, design: Array | float = 0.0) -> Array:
        """The unknowns, within their limits. By default, designs are the market's own."""
        coordinates = np.broadcast_to(design, len(self.designs.owner))
        unknowns = np.append(megawatts[self.fleet.movable] / self.fleet.peak, coordinates)
        return unknowns.clip(*self.edges[::2])

    def straightened(self, start: Array, end: Array) -> Array:
        """The unknowns at the end of a step, as in `Designs.straightened`."""
        count, owner = len(self.fleet.movable), self.designs.owner
        if not len(owner):
            return end
        before, after = (np.maximum(self._megawatts(each)[owner], 1e-30) for each in (start, end))
        designs = self.designs.straightened(start[count:], end[count:], after / before)
        return np.append(end[:count], designs)

    def probe(
        self,
        capacity: Array,
        smoothing: float,
        near: Probe | None,
        give: Elasticity,
        positions: Positions | None = None,
    ) -> Probe:
        design = self.designs.sizes(capacity[len(self.fleet.movable) :])
        start = near.dispatch if near else None
        megawatts = self._megawatts(capacity)
        idle = self._idle_smoothing(near) if near else FIRST_IDLE_SMOOTHING * give.is_rough
        expected = max(2 * smoothing, PROGRESS * near.residual if near else 0.0)
        leeway = Leeway(give.balance, give.cap, idle, give.is_rough * min(expected, 1.0))
        dispatch = self.dispatcher.run(megawatts, smoothing, start, design, leeway)
        relaxation = Relaxation(smoothing, give.clearing, give.balance)
        valuation = self._value(dispatch, relaxation, near.valuation if near else None, positions)
        outlook, values, movable = valuation.outlook, valuation.values, self.fleet.movable
        profit = np.stack([values.contracted, values.merchant]) - outlook.design_cost
        rents = np.stack([valued_rents(valuation)] * 2)
        profit = np.hstack([profit[:, movable], rents])
        cost, money, units = self._terms(valuation)
        profit[..., 0] -= cost
        profit[..., 3:] *= units
        profit /= money[:, None]
        sizes = (design.ravel() + self.designs.offset) * self.designs.weights(megawatts)
        weights = money * np.append(np.ones(len(movable)), sizes) / self.money
        probe = Probe(dispatch, valuation, self.edges, capacity, profit, weights)
        return self._with_entrants(probe, near) if np.isfinite(profit).all() else probe

    def hedged(self, probe: Probe, step: Step, smoothing: float | None, radius: float) -> Step:
        """A step on `probe.model(smoothing)`, taken again with any contract market."""
        if (trade := probe.valuation.values.trade) is None:
            return step
        movable, (members, traded) = self.fleet.movable, traders(self.market)
        _, rows, agents = np.intersect1d(movable, members if traded else [], return_indices=True)
        parts = np.arange(len(self.designs.owner))
        rows, agents = (
            np.append(rows, len(movable) + parts),
            np.append(agents, len(members) + 1 + parts),
        )
        cost, money, units = self._terms(probe.valuation)
        holders = Holders(rows, agents, (self.money / money)[rows], (cost / money)[rows])
        changes = np.zeros((3 + len(units), 2 + len(units)))
        changes[:3, 0], changes[3:, 2:] = probe.prediction(smoothing), np.diag(units)
        error = max(step.model.residual(), probe.valuation.imbalance)
        system = HedgedEntry(step, radius, trade.state, changes, holders)
        return system.step(smoothing or probe.smoothing, error)

    def point(self, probe: Probe) -> Point:
        operations = self.dispatcher.operations(probe.dispatch)
        return probe.valuation.point(operations, self.dispatcher.threads)

    def _idle_smoothing(self, near: Probe) -> Array:
        """The clearer a store's loss, the more roughly it need be known."""
        movable, loss = self.fleet.movable, np.zeros(len(self.market.technologies))
        share = -near.profit[:, : len(movable), 0].max(axis=0)
        loss[movable] = np.where(share > CLEAR, share * near.weights[: len(movable)], 0.0)
        loss[self._sets_a_payout] = 0.0
        return np.minimum(ROUGHNESS * loss, 1.0)[self.fleet.generators :]

    def _megawatts(self, capacity: Array) -> Array:
        movable, megawatts = self.fleet.movable, self.limits[0].copy()
        capacity, edges = capacity[: len(movable)], self.edges[:, : len(movable)]
        megawatts[movable] = np.clip(capacity * self.fleet.peak, *self.limits[::2, movable])
        for edge, limit in zip(edges, self.limits[:, movable], strict=True):
            megawatts[movable[capacity == edge]] = limit[capacity == edge]  # to the last bit
        return megawatts

    def _value(
        self,
        dispatch: Dispatch,
        relaxation: Relaxation,
        near: Valuation | None,
        positions: Positions | None,
    ) -> Valuation:
        clear = partial(exchange, money=self.money, positions=positions)
        earnings = self.dispatcher.earnings(dispatch)
        valuation = value_entry(self.agents, earnings, clear, relaxation, near)
        outlook, values = valuation.outlook, valuation.values
        choosing = {*self.designs.owner} - {*self.designs.not_built(dispatch.capacity)}
        if values.trade or all(outlook.investors[index].is_neutral for index in choosing):
            return valuation
        trade = clear(outlook, near.values.trade if near else None, relaxation)
        return replace(valuation, values=values._replace(trade=trade))

    def _terms(self, valuation: Valuation) -> tuple[Array, Array, Array]:
        """For each unknown: its cost, the money that its profit is a share of, and the MW or the
        size that a unit of it stands for."""
        movable, designs, outlook = self.fleet.movable, self.designs, valuation.outlook
        sizes = outlook.earnings.design[..., 0].ravel() + designs.offset
        usual = self.agents.scales.annual_cost
        money = np.maximum(usual + outlook.design_cost[:, 0], LEAST_COST * usual)
        return (
            np.append(self.agents.annual_cost[movable], designs.unit_cost),
            np.append(money[movable], money[designs.owner] / sizes),
            np.append(np.full(len(movable), self.fleet.peak), sizes / E_FOLD),
        )

    def _with_entrants(self, probe: Probe, near: Probe | None) -> Probe:
        """A store that is not built has the profit of its best design, and is held at it."""
        idle, movable = self.designs.not_built(probe.dispatch.capacity), self.fleet.movable
        if not idle:
            return probe
        was_idle = near is not None and idle == self.designs.not_built(near.dispatch.capacity)
        designed_at = near.designed_at if near and was_idle else np.inf
        is_stale = designed_at == np.inf or probe.smoothing <= SETTLED_PRICES < designed_at
        edges, capacity, profit = probe.edges.copy(), probe.capacity.copy(), probe.profit.copy()
        operations = cache(partial(self.dispatcher.operations, probe.dispatch))
        for index in idle:
            parts, rows = (np.flatnonzero(each == index) for each in (self.designs.owner, movable))
            as_designed = profit[1, rows[0], 0] if len(rows) else np.inf
            enters = as_designed > CLEAR and (edges[2, rows] > NO_VOLUME).all()
            if (not enters and (is_stale or as_designed > -CLEAR)) or self._sets_a_payout[index]:
                best = entrant(probe.valuation, index, operations(), probe.smoothing)
                profit[:, rows, 0] = best.profit / self._terms(probe.valuation)[1][rows]
                sizes = np.tile(best.design, len(self.designs.owner) // 2)
                capacity[len(movable) + parts] = self.designs.coordinates(sizes)[parts]
            edges[:, len(movable) + parts] = capacity[len(movable) + parts]
        designed_at = probe.smoothing if is_stale else designed_at
        return replace(
            probe, edges=edges, capacity=capacity, profit=profit, designed_at=designed_at
        )
