"""Contract payouts and the consumer's cost as functions of the price, with their slopes."""

import numpy as np

from kkt.market import Array, Contract, ContractType, Scenario


def price_accounts(
    contracts: tuple[Contract, ...], scenario: Scenario, price: Array
) -> tuple[Array, Array]:
    """(contracts + 1, steps) money per hour, and its change per $/MWh.

    The last row is the consumer's bill and lost utility. A cap and floor's row is zero, because
    it pays on margins.
    """
    hourly, exposure = np.zeros((2, len(contracts) + 1, len(price)))
    for row, contract in enumerate(contracts):
        if contract.type is ContractType.FUTURE:
            exposure[row] = 1.0
        elif contract.type is ContractType.CALL_OPTION:
            exposure[row] = price > contract.strike
        elif contract.type is ContractType.UNIT_CONTINGENT:
            exposure[row] = scenario.availability[contract.technology]
        hourly[row] = exposure[row] * (price - contract.strike)
    cap, fixed, flexible = scenario.price_cap, scenario.fixed_demand, scenario.flexible_demand
    paid = np.minimum(price, cap)
    curtailed = np.divide(np.maximum(paid, 0.0), cap, np.zeros(len(price)), where=cap > 0)
    hourly[-1] = paid * (fixed + flexible * (1 - curtailed / 2))
    exposure[-1] = (price < cap) * (fixed + flexible * (1 - curtailed))
    return hourly, exposure
