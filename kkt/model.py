"""The conditions of a market as one square Pyomo MPEC model."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

from kkt.conditions import state_conditions
from kkt.conditions.system import Places, System, Terms
from kkt.market import Market
from kkt.units import scaled, solving_units

STARTING_VALUE = 0.5


def build_model(market: Market, *, per_mw: bool = True) -> pyo.ConcreteModel:
    """The market's equilibrium as a mixed-complementarity problem, in `model.units`.

    Dispatch is stated per MW of capacity, so a technology that is not built still has its true
    margin. With `per_mw=False` it is stated in totals, as in the paper; that is linear, but only
    bounds the margin of such a technology from above.
    """
    if not isinstance(market, Market):
        raise TypeError(f"market: found {market!r:.80}; give a Market, such as case.to_market().")
    units = solving_units(market)
    system = PyomoSystem(per_mw)
    system.model.units, system.model.per_mw = units, per_mw
    capacity = state_conditions(system, scaled(market, units))
    for technology, variable in zip(market.technologies, capacity, strict=True):
        system.expression("capacity_mw", Places(technology.name), units.power * variable)
    return system.model


def indices(places: Places) -> list[tuple[Any, ...]]:
    """The Pyomo index of each place: agent, contract, scenario and step, as far as they apply."""
    every = map(places.at, range(math.prod(places.shape)))
    return [tuple(part for part in place if part is not None) for place in every]


class PyomoSystem(System):
    lowest_scarcity_price = True

    def __init__(self, per_mw: bool) -> None:
        self.per_mw = per_mw
        self.model = pyo.ConcreteModel("equilibrium")

    def variable(self, name: str, places: Places) -> Terms:
        entries = np.empty(math.prod(places.shape), dtype=object)
        for position, index in enumerate(indices(places)):
            entries[position] = self._family(name, index, pyo.Var, dense=False)[index]
            entries[position].value = STARTING_VALUE
        return entries if places.shape else entries[0]

    def expression(self, name: str, places: Places, value: Terms) -> Terms:
        (index,) = indices(places)
        family = self._family(name, index, pyo.Expression)
        family[index] = value
        return family[index]

    def complements(
        self,
        name: str,
        places: Places,
        variable: Terms,
        function: Terms,
        *,
        lower: Terms = -math.inf,
        upper: Terms = math.inf,
        scale: Terms = 1.0,
        size: Terms = 1.0,
    ) -> None:
        where = indices(places)
        columns = (_entries(part, len(where)) for part in (variable, function, lower, upper))
        for index, entry, expression, low, high in zip(where, *columns, strict=True):
            if low == high:
                entry.fix(low)
            else:
                family = self._family(name, index, Complementarity)
                family[index].set_value(_condition(entry, expression, low, high))

    def _family(self, name: str, index: tuple[Any, ...], kind: Any, **options: Any) -> Any:
        """The component of this name, made on first use, with room for this index."""
        if self.model.component(name) is None:
            self.model.add_component(name, kind(pyo.Set(dimen=len(index)), **options))
        family = self.model.component(name)
        family.index_set().add(index)
        return family


def _entries(terms: Terms, count: int) -> list[Any]:
    return terms.tolist() if isinstance(terms, np.ndarray) and terms.ndim else [terms] * count


def _condition(variable: Any, function: Any, lower: float, upper: float) -> Any:
    if math.isfinite(lower) and math.isfinite(upper):
        return complements(pyo.inequality(lower, variable, upper), function)
    if math.isfinite(lower):
        return complements(variable >= lower, function >= 0)
    if math.isfinite(upper):
        return complements(variable <= upper, -function >= 0)
    return complements(variable, function == 0)
