"""A claimed equilibrium of a Market: what every method returns and every check reads."""

from dataclasses import dataclass, field

import numpy as np

from kkt.market import Array, FrozenArrays


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation(FrozenArrays):
    """Prices and dispatch in one scenario."""

    price: Array  # (steps,) $/MWh
    fixed_served: Array  # (steps,) MW
    flexible_served: Array  # (steps,) MW
    output: Array  # (generators, steps) MW
    charge: Array  # (stores, steps) MW drawn from the grid
    discharge: Array  # (stores, steps) MW delivered to the grid
    state_of_charge: Array  # (stores, steps) MWh at the end of the step
    stored_energy_value: Array  # (stores, steps) $/MWh, the dual of the storage balance
    # (interconnectors, steps) MW sent abroad; what they bring in is their `output`
    export: Array = field(default_factory=lambda: np.zeros((0, 0)))
    allowance_price: float = 0.0  # $/t, the multiplier of the carbon cap

    def __post_init__(self) -> None:
        if not np.size(self.export):
            object.__setattr__(self, "export", np.zeros((0, np.size(self.price))))
        super().__post_init__()


@dataclass(frozen=True, eq=False, kw_only=True)
class Point(FrozenArrays):
    capacity: Array  # (technologies,) MW
    operations: tuple[Operation, ...]  # one per scenario
    payout: Array  # (contracts, scenarios) $/MW-year, whether or not anyone signs
    premium: Array  # (contracts,) $/MW-year
    volume: Array  # (contracts, technologies) MW held
    consumer_volume: Array  # (contracts,) MW; the contract clears if all volumes add up to zero
    capacity_price: float = 0.0  # $/MW-year of derated capacity
    scheme_price: Array = field(default_factory=lambda: np.zeros(0))  # (schemes,) $/MW-year, unpaid
    # (scenarios,) by which all agents value outcomes; empty unless risk trading is complete
    common_weights: Array = field(default_factory=lambda: np.zeros(0))
    # (design choices, 2) duration and charge ratio; `Market.designed` takes it
    design: Array = field(default_factory=lambda: np.zeros((0, 2)))
