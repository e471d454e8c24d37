"""The technology under study, and the variants of a case that differ only in how it is treated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from equilibrium.case import Case
from equilibrium.case.document import table
from equilibrium.errors import InputError, listed, shown, suggestion
from equilibrium.studies.wording import percent, sharing_words
from kkt.market import Financing, Market, Pricing, Store, Technology

REGIMES = (Pricing.ZERO_PREMIUM, Pricing.NEGOTIATED)
CAP_AND_FLOOR = "cap_and_floor"
NEW_CONTRACT = "support"


@dataclass(frozen=True, kw_only=True)
class Design:
    """The terms of a cap and floor. None is no floor, or no cap."""

    pricing: str = Pricing.ZERO_PREMIUM.value
    floor_rate: float | None = None
    cap_rate: float | None = None
    floor_sharing: float = 0.0
    cap_sharing: float = 0.0
    investor_bargaining_power: float = 0.5

    def describe(self) -> str:
        """Every term but the floor, in words."""
        terms = ["no cap" if self.cap_rate is None else f"a cap of {percent(self.cap_rate)}"]
        if self.cap_rate is None or self.cap_sharing == self.floor_sharing:
            terms.append(sharing_words(self.floor_sharing))
        else:
            terms.append(f"{sharing_words(self.floor_sharing)} at the floor")
            terms.append(f"{sharing_words(self.cap_sharing)} at the cap")
        if self.pricing == Pricing.NEGOTIATED:
            power = f"{self.investor_bargaining_power:g}"
            return ", ".join([*terms, f"negotiated at an investor's bargaining power of {power}"])
        return ", ".join([*terms, "zero premium"])


@dataclass(frozen=True)
class SupportedTechnology:
    """One candidate technology of a case, and its cap and floor if it has one."""

    case: Case
    index: int  # among the market's technologies

    @classmethod
    def of(cls, case: Case, technology: str | None) -> SupportedTechnology:
        """With no name: the plant under a cap and floor, or else the one that is risk-averse."""
        if not isinstance(case, Case):
            raise InputError(f"case: found {case!r:.80}; give a Case, such as load_case() returns.")
        market = case.to_market()
        names = [plant.name for plant in market.technologies]
        if technology is None:
            technology = _evident_choice(market)
        elif technology not in names:
            remedy = suggestion(str(technology), names)
            raise InputError(f"technology: found {shown(technology)}; {remedy}")
        supported = cls(case, names.index(technology))
        if obstacle := _obstacle(supported.technology):
            raise InputError(f"{supported.key} {obstacle}, or choose another technology.")
        return supported

    @property
    def technology(self) -> Technology:
        return self.case.to_market().technologies[self.index]

    @property
    def name(self) -> str:
        return self.technology.name

    @property
    def financing(self) -> Financing:
        assert self.technology.financing is not None
        return self.technology.financing

    @property
    def key(self) -> str:
        """Its dotted key, to show to a user."""
        return f"{self._kind}.{self.name}"

    @property
    def contract_name(self) -> str:
        contracts = table(self.case.to_dict(), "contracts")
        for name, keys in contracts.items():
            if keys["type"] == CAP_AND_FLOOR and keys["technology"] == self.name:
                return name
        name = NEW_CONTRACT
        while name in contracts:
            name += "_"
        return name

    @property
    def other_contracts(self) -> dict[str, Any]:
        contracts = table(self.case.to_dict(), "contracts")
        contracts.pop(self.contract_name, None)
        return contracts

    @property
    def design(self) -> Design:
        """As the case has it."""
        keys = self._contract_keys
        return Design(**{key: keys[key] for key in Design.__dataclass_fields__ if key in keys})

    @property
    def max_volume_mw(self) -> float | None:
        return self._contract_keys.get("max_volume_mw")

    def alone(self) -> SupportedTechnology:
        """The same, in a case without the other contracts."""
        own = {self.contract_name: self._contract_keys} if self._contract_keys else None
        return SupportedTechnology(self.case.with_values({"contracts": own}), self.index)

    def benchmark(self) -> Case:
        """Neutral investors and no contracts. The consumer's attitude then only values the mix."""
        consumer = self.case.to_dict().get("consumer")
        return self.case.risk_neutral().with_values({"contracts": None, "consumer": consumer})

    def merchant(self, **keys: Any) -> Case:
        """With no contract of its own, and with these of the technology's keys set."""
        plants = table(self.case.to_dict(), self._kind)
        plants[self.name] |= keys
        contracts = self.other_contracts or None
        return self.case.with_values({self._kind: plants, "contracts": contracts})

    def under(self, design: Design) -> Case:
        keys = {
            "type": CAP_AND_FLOOR,
            "technology": self.name,
            "pricing": design.pricing,
            "max_volume_mw": self.max_volume_mw,
        }
        if design.floor_rate is not None:
            keys |= {"floor_rate": design.floor_rate, "floor_sharing": design.floor_sharing}
        if design.cap_rate is not None:
            keys |= {"cap_rate": design.cap_rate, "cap_sharing": design.cap_sharing}
        if design.pricing == Pricing.NEGOTIATED:
            keys["investor_bargaining_power"] = design.investor_bargaining_power
        contracts = {self.contract_name: keys} | self.other_contracts  # its own is the first
        return self.case.with_values({"contracts": contracts})

    @property
    def _kind(self) -> str:
        return "storage" if isinstance(self.technology, Store) else "generators"

    @property
    def _contract_keys(self) -> dict[str, Any]:
        return table(table(self.case.to_dict(), "contracts"), self.contract_name)


def _obstacle(technology: Technology) -> str | None:
    if technology.is_fixed:
        return "has a fixed capacity, which no contract can change: make it a candidate"
    if technology.financing is None or technology.financing.capex <= 0:
        return (
            "has no capex for a cap or floor to be a return on: give it capex_per_kw, "
            "lifetime_years and wacc"
        )
    return None


def _evident_choice(market: Market) -> str:
    supported = {c.technology for c in market.contracts if c.type == CAP_AND_FLOOR}
    plants = market.technologies
    suitable = [plant for plant in plants if not _obstacle(plant)]
    if not suitable:
        raise InputError(
            "The case has no technology that a cap and floor could support: add a candidate with "
            "capex_per_kw, lifetime_years and wacc."
        )
    choices = (
        [plant for index, plant in enumerate(plants) if index in supported]
        or [plant for plant in suitable if not plant.risk.is_neutral]
        or suitable
    )
    if len(choices) > 1:
        raise InputError(
            f"technology: the case could mean any of {listed(shown(p.name) for p in choices)}; "
            "name one, with --technology on the command line."
        )
    return choices[0].name
