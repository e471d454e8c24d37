"""A store's duration and charge ratio, where its investor chooses them.

Each is stated as a multiple of the one that the market's Store holds, so it is of order one.
"""

import numpy as np

from kkt.conditions.risk import Attitude
from kkt.conditions.system import Places, System, Terms
from kkt.market import Array, Market, Store

PARTS = ("duration", "charge_ratio")  # in the order of a Design


def design_variables(system: System, market: Market) -> dict[int, list[Terms]]:
    """The two multiples of each store with a choice, by its index among the technologies."""
    places = {row: Places(store.name) for row, store in chosen_stores(market).items()}
    return {
        row: [system.variable(f"{part}_multiple", place) for part in PARTS]
        for row, place in places.items()
    }


def chosen_stores(market: Market) -> dict[int, Store]:
    """Those with a choice, by the same index."""
    return {row: market.stores[row - len(market.generators)] for row in market.design_choices}


def design_terms(store: Store) -> Array:
    """(2, 3) For each multiple: its annual cost, its least and its most."""
    assert store.choice is not None
    held, choice = np.array(store.design), store.choice
    return np.column_stack([held * choice.annual_cost, choice.least / held, choice.most / held])


def design_choice(
    system: System,
    attitude: Attitude,
    store: Store,
    chosen: list[Terms],
    rents: Terms,
    weights: Terms,
) -> Terms:
    """least <= multiple <= most, complementary to its annual cost - the risk-weighted rent.

    `rents` is (2, scenarios). Returns what the design adds to the store's annual cost.
    """
    added = 0.0
    for part, multiple, rent, (cost, least, most) in zip(
        PARTS, chosen, rents, design_terms(store).tolist(), strict=True
    ):
        loss = (cost - np.dot(weights, rent)) / attitude.scale
        system.complements(
            f"{part}_choice", attitude.place, multiple, loss, lower=least, upper=most
        )
        added += cost * (multiple - 1.0)
    return added
