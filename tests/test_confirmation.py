import numpy as np

from tests.confirmation import confirmation
from tests.economics.clearing import settle
from tests.economics.two_years import operations, two_years


def test_only_the_equilibrium_capacity_is_confirmed():
    market = two_years()
    assert confirmation(market, settle(market, np.array([800.0]), operations(800))) == "prices"
    for dispatched in (800, 810):
        point = settle(market, np.array([810.0]), operations(dispatched))
        assert confirmation(market, point) is None
