"""Which technology the grid runs over."""

from equilibrium.economics.payouts import underlying
from equilibrium.errors import InputError, listed
from kkt.market import Market, Pricing, Risk

_REMEDY = "Choose newton or gauss-seidel, which take any case."


def gridded_technology(market: Market) -> int:
    """The one candidate that is risk-averse or has a contract. Raises InputError if several are.

    Plant of fixed capacity makes no choice, so its risk and its contract bear on nobody else.
    """
    if market.pricing is Pricing.MARKET:
        raise InputError(
            "The grid method needs each MW to be fully in or out of a contract, but the pricing of "
            f"{listed(contract.name for contract in market.contracts)} is 'market'. {_REMEDY}"
        )
    if market.complete_risk_trading:
        raise InputError(
            "The grid method needs every investor but one to be risk-neutral, and cannot take "
            f"risk_trading = 'complete', under which all share one attitude. {_REMEDY}"
        )
    if schemes := {market.schemes[c.scheme].name for c in market.contracts if c.scheme is not None}:
        raise InputError(
            f"The grid method cannot take a scheme, and the case has {listed(sorted(schemes))}: "
            "give each contract its own max_volume_mw, or choose newton or gauss-seidel."
        )
    if free := [market.technologies[index].name for index in market.design_choices]:
        raise InputError(
            f"The grid method cannot take a free design, which {listed(free)} has: give "
            "duration_hours and charge_ratio one value each, or choose newton or gauss-seidel."
        )
    if not market.technologies:
        raise InputError(f"The grid method needs a technology, and the case has none. {_REMEDY}")
    plants = dict(enumerate(market.technologies))
    candidates = {index: plant for index, plant in plants.items() if not plant.is_fixed}
    contracted = {underlying(contract) for contract in market.contracts}
    reasons = {
        index: f"{plant.name} {'has a contract' if index in contracted else 'is risk-averse'}"
        for index, plant in candidates.items()
        if index in contracted or not plant.risk.is_neutral
    }
    if len(reasons) > 1:
        raise InputError(
            "The grid method needs every investor but one to be risk-neutral and without a "
            f"contract, but {listed(reasons.values())}. {_REMEDY}"
        )
    # Where any would do, one with a stated risk is likely to share its curve with other solves.
    stated = [index for index, plant in candidates.items() if plant.risk != Risk()]
    return max(reasons or stated or candidates or plants)
