"""The size of a market's model, found without building it."""

import math

import numpy as np

from kkt.conditions import state_conditions
from kkt.conditions.system import Places, System, Terms
from kkt.market import Market


def count_variables(market: Market) -> int:
    """The variables of `build_model(market)` that are not fixed; one to each condition."""
    counter = _Counter()
    state_conditions(counter, market)
    return counter.count


class _Counter(System):
    per_mw = lowest_scarcity_price = True
    count = 0

    def variable(self, name: str, places: Places) -> Terms:
        return np.zeros(places.shape)

    def complements(
        self, name: str, places: Places, variable: Terms, function: Terms, **options: Terms
    ) -> None:
        free = options.get("lower", -math.inf) != options.get("upper", math.inf)
        self.count += int(np.broadcast_to(free, places.shape).sum())
