"""summary.json, and the names of the files beside it."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from equilibrium.economics.certificate import Certificate, Status
from equilibrium.files.folder import Destination, check_folder
from equilibrium.methods.base import Equilibrium, Round, Stability
from equilibrium.results import tables
from kkt.market import KW_PER_MW, Array, Market
from kkt.point import Point

FORMAT = 1

SUMMARY = "summary.json"
TECHNOLOGIES = "technologies.csv"
SCENARIOS = "scenarios.csv"
CONTRACTS = "contracts.csv"
DISPATCH = "dispatch.parquet"
CASE = "case"

# A Solution's attributes that are saved as they are.
VERDICT = (
    "method",
    "solver",
    "status",
    "message",
    "residual",
    "tolerance",
    "iterations",
    "seconds",
)

# JSON has no NaN or infinity: they are written as null, which is read as NaN.
Number = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]


class _Record(BaseModel):
    # Unknown keys are passed over, so that later versions can add some within one format.
    model_config = ConfigDict(frozen=True, strict=True, ser_json_inf_nan="null", defer_build=True)


class ContractRecord(_Record):
    premium_per_kw_year: Number
    volume_mw: dict[str, Number]
    consumer_volume_mw: Number


class SchemeRecord(_Record):
    max_volume_mw: Number
    volume_mw: Number
    shadow_price_per_kw_year: Number


class DesignRecord(_Record):
    duration_hours: Number
    charge_ratio: Number


class CheckRecord(_Record):
    condition: str
    residual: Number
    where: str


class RoundRecord(_Record):
    number: int
    residual: Number
    capacity_mw: dict[str, Number]


class EquilibriumRecord(_Record):
    stability: Stability
    residual: Number
    capacity_mw: dict[str, Number]


class LimitRecord(_Record):
    limit: str
    capacity_mw: Number
    profit_per_kw_year: Number
    prices_are_unique: bool


class Summary(_Record):
    format: int
    version: str
    name: str
    description: str | None
    method: str
    solver: str | None
    status: Status
    message: str
    notes: list[str]
    residual: Number
    tolerance: float = Field(gt=0, lt=1)
    iterations: int
    seconds: float
    capacity_mw: dict[str, Number] = Field(default_factory=dict)
    storage_design: dict[str, DesignRecord] = Field(default_factory=dict)
    binding_limits: dict[str, LimitRecord] = Field(default_factory=dict)
    contracts: dict[str, ContractRecord] = Field(default_factory=dict)
    capacity_price_per_kw_year: Number = 0.0
    schemes: dict[str, SchemeRecord] = Field(default_factory=dict)
    common_risk_weights: dict[str, Number] = Field(default_factory=dict)
    allowance_price_per_t: dict[str, Number] = Field(default_factory=dict)
    welfare: dict[str, dict[str, Number]] = Field(default_factory=dict)
    expected: dict[str, Number] = Field(default_factory=dict)
    certificate: list[CheckRecord] = Field(default_factory=list)
    equilibria: list[EquilibriumRecord] = Field(default_factory=list)
    history: list[RoundRecord]

    def write(self, path: Path) -> None:
        path.write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises ValueError where the file is not a summary that this version understands."""
        text = path.read_text(encoding="utf-8-sig")
        content = json.loads(text)
        found = content.get("format") if isinstance(content, dict) else None
        if isinstance(found, int) and found > FORMAT:
            raise NewerFormatError(f"it has format {found}, and this version reads up to {FORMAT}")
        if found != FORMAT:
            raise ValueError(f"its format is {found!r}, not {FORMAT}")
        try:
            return cls.model_validate_json(text)
        except ValidationError as error:
            faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
            raise ValueError("; ".join(faults)) from error


class NewerFormatError(ValueError):
    """The results are sound, but a later version wrote them."""


def check_destination(destination: Destination) -> Path:
    """The real path of a folder that results may be saved to."""
    return check_folder(destination, key_file=SUMMARY)


def round_records(market: Market, history: Sequence[Round]) -> list[RoundRecord]:
    return [
        RoundRecord(
            number=int(step.number),
            residual=float(step.residual),
            capacity_mw=_by_technology(market, step.capacity),
        )
        for step in history
    ]


def point_fields(
    market: Market, point: Point, certificate: Certificate, found: Sequence[Equilibrium]
) -> dict[str, Any]:
    return {
        "capacity_mw": _by_technology(market, point.capacity),
        "storage_design": tables.storage_design(market, point).frame().to_dict("index"),
        "contracts": _contracts(market, point),
        "capacity_price_per_kw_year": point.capacity_price / KW_PER_MW,
        "schemes": {
            name: SchemeRecord.model_validate(row)
            for name, row in tables.schemes(market, point).frame().to_dict("index").items()
        },
        "common_risk_weights": {
            scenario.name: float(weight)
            for scenario, weight in zip(market.scenarios, point.common_weights, strict=False)
        },
        "allowance_price_per_t": {
            scenario.name: float(operation.allowance_price)
            for scenario, operation in zip(market.scenarios, point.operations, strict=True)
            if math.isfinite(market.carbon_cap) or operation.allowance_price
        },
        "equilibria": [
            EquilibriumRecord(
                stability=each.stability,
                residual=each.residual,
                capacity_mw=_by_technology(market, each.capacity),
            )
            for each in found
        ],
        "certificate": [CheckRecord(**vars(check)) for check in certificate.checks],
    }


def _contracts(market: Market, point: Point) -> dict[str, ContractRecord]:
    return {
        contract.name: ContractRecord(
            premium_per_kw_year=float(point.premium[k] / KW_PER_MW),
            volume_mw={
                technology.name: float(point.volume[k, index])
                for index, technology in enumerate(market.technologies)
                if index in contract.holders or point.volume[k, index] != 0
            },
            consumer_volume_mw=float(point.consumer_volume[k]),
        )
        for k, contract in enumerate(market.contracts)
    }


def _by_technology(market: Market, values: Array) -> dict[str, float]:
    return {t.name: float(value) for t, value in zip(market.technologies, values, strict=True)}
