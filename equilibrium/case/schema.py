"""The keys of a case, and the values that each may take by itself."""

from collections.abc import Iterator, Mapping, ValuesView
from pathlib import PurePath
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from equilibrium.case import ranges, validators
from equilibrium.case.faults import shown, suggestion
from equilibrium.case.reading import spellings
from equilibrium.case.validators import FORMAT
from equilibrium.errors import InputError
from kkt.market import ContractType, DemandAdjustment, Pricing

Document = dict[str, Any]  # a case as nested plain tables, as TOML gives it


def plain(value: Any) -> Any:
    """A deep copy in TOML's own types. A key whose value is None is absent."""
    if isinstance(value, Section):
        return plain({key: item for key, item in value if key in value.model_fields_set})
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range | Iterator | ValuesView):
        return [plain(item) for item in value]
    if isinstance(value, str | PurePath):
        return str(value)
    if isinstance(value, np.generic | np.ndarray) or hasattr(value, "tolist"):
        unwrapped = value.tolist()
        return float(unwrapped) if isinstance(unwrapped, np.floating) else plain(unwrapped)
    return value


Finite = Annotated[float, BeforeValidator(ranges.FINITE.check)]
NonNegative = Annotated[float, BeforeValidator(ranges.NON_NEGATIVE.check)]
Limit = Annotated[float, BeforeValidator(ranges.LIMIT.check)]
Positive = Annotated[float, BeforeValidator(ranges.POSITIVE.check)]
Share = Annotated[float, BeforeValidator(ranges.SHARE.check)]
PositiveShare = Annotated[float, BeforeValidator(ranges.POSITIVE_SHARE.check)]
Rate = Annotated[float, BeforeValidator(ranges.RATE.check)]
Count = Annotated[int, BeforeValidator(validators.count)]
Names = Annotated[tuple[str, ...], BeforeValidator(validators.distinct)]


class Section(BaseModel):
    """One table of a case."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    if not TYPE_CHECKING:  # type checkers keep the signature that the fields give

        def __init__(self, /, **keys: Any) -> None:
            try:
                super().__init__(**plain(keys))
            except ValidationError as error:
                faults = describe(error, type(self))
                raise InputError(*(f"{type(self).__name__}: {f}" for f in faults)) from None

        # Nested tables skip this __init__, so that their faults keep their full paths.
        __init__.__pydantic_base_init__ = True


class Risk(Section):
    """Value = weight x mean + (1 - weight) x mean of the worst `tail_probability` of outcomes."""

    expectation_weight: Share
    tail_probability: PositiveShare | None = None  # needed unless the weight is 1


class FileOptions(Section):
    """What a file cannot always show by itself."""

    encoding: Annotated[str, AfterValidator(validators.encoding)] | None = None
    sheet: str | None = None
    header_row: Count | None = None
    decimal: Annotated[str, validators.one_of(".,")] | None = None
    date_order: Annotated[str, validators.one_of(spellings.ORDERS)] | None = None
    timezone: Annotated[str, AfterValidator(validators.timezone)] | None = None
    time_marks: Annotated[str, validators.one_of(["start", "end"])] = "start"
    gaps: Annotated[str, validators.one_of(["refuse", "skip", "hold"])] = "refuse"
    rename: dict[str, str] = {}
    scale: dict[str, Positive] = {}


class SeriesFile(FileOptions):
    path: str


class Series(FileOptions):
    """Its options apply to every file that does not give its own."""

    file: Annotated[tuple[SeriesFile, ...], BeforeValidator(validators.files)] | None = None
    steps: Count | None = None
    step_hours: Annotated[float, BeforeValidator(ranges.STEP_HOURS.check)] | None = None
    years: Annotated[tuple[Count, ...], BeforeValidator(validators.distinct)] | None = None


class Demand(Section):
    """A string names a column of the series, or an entry of the case's `scenarios`."""

    fixed_mw: Annotated[float | str, validators.varying("fixed_mw")]
    flexible_mw: Annotated[float | str, validators.varying("flexible_mw")] = 0.0
    price_cap_per_mwh: Annotated[float | str, validators.varying("price_cap_per_mwh")]
    scale_to_peak_mw: Positive | None = None


class Consumer(Section):
    """The one buyer, who takes the other side of every contract."""

    risk: Risk | None = None
    demand_adjustment: Annotated[str, validators.one_of(DemandAdjustment)] = "reweight"


class Investment(Section):
    capacity_mw: NonNegative | None = None
    capex_per_kw: NonNegative | None = None
    fixed_om_per_kw_year: NonNegative = 0.0
    lifetime_years: Positive | None = None
    wacc: Rate | None = None
    annual_cost_per_kw_year: NonNegative | None = None
    min_capacity_mw: NonNegative = 0.0
    max_capacity_mw: Limit | None = None
    risk: Risk | None = None


class Generator(Investment):
    """Existing plant (`capacity_mw`), or a candidate with its costs."""

    availability: Annotated[float | str, validators.varying("availability")] = 1.0
    variable_cost_per_mwh: Annotated[float | str, validators.varying("variable_cost_per_mwh")] = 0.0


class Storage(Investment):
    """An existing store (`capacity_mw`), or a candidate with its costs."""

    duration_hours: Positive
    charge_efficiency: PositiveShare
    discharge_efficiency: PositiveShare


class Contract(Section):
    """A cap and floor, future, call option or unit-contingent contract, and how it is priced."""

    type: Annotated[str, validators.one_of(ContractType)]
    pricing: Annotated[str, validators.one_of(Pricing)]
    technology: str | None = None
    max_volume_mw: Limit | None = None
    floor_rate: Rate | None = None
    cap_rate: Rate | None = None
    floor_sharing: Share = 0.0
    cap_sharing: Share = 0.0
    investor_bargaining_power: Share = 0.5
    strike_per_mwh: Finite | None = None
    holders: Names | None = None
    min_volume_per_mw: Finite = 0.0
    max_volume_per_mw: Finite = 1.0


class Settings(Section):
    """Everything in a case but the series' values."""

    format: Annotated[int, BeforeValidator(validators.known_format)] = FORMAT
    name: str = "case"
    description: str | None = None
    series: Series | None = None
    scenarios: dict[str, Annotated[tuple[Finite, ...], BeforeValidator(validators.values)]] = {}
    demand: Demand
    consumer: Consumer | None = None
    generators: dict[str, Generator] = {}
    storage: dict[str, Storage] = {}
    contracts: dict[str, Contract] = {}


def describe(error: ValidationError, root: type[Section]) -> list[str]:
    """Pydantic's findings, each with its dotted key, its value and a remedy."""
    faults = []
    for finding in error.errors():
        path, kind = finding["loc"], finding["type"]
        key = ".".join(part for part in path if isinstance(part, str))
        if kind == "missing":
            faults.append(f"{key} is missing: add it")
        elif kind == "extra_forbidden":
            known = _section_at(root, path[:-1]).model_fields
            faults.append(f"{key} is not a known key: {suggestion(str(path[-1]), known)}")
        else:
            remedy = _REMEDIES.get(kind, finding["msg"].removeprefix("Value error, "))
            verb = "holds" if path and isinstance(path[-1], int) else "is"
            faults.append(f"{key} {verb} {shown(finding['input'])}: {remedy}")
    return faults


_REMEDIES = {
    "string_type": "give text, in quotes",
    "dict_type": "give a table of named entries",
    "model_type": "give a table of keys and values",
}


def _section_at(root: type[Section], path: tuple[int | str, ...]) -> type[Section]:
    section, parts = root, (part for part in path if isinstance(part, str))
    for part in parts:
        annotation = section.model_fields[part].annotation
        if get_origin(annotation) is dict:  # a table of named entries: the next part is a name
            next(parts)
        section = next(_sections_in(annotation))
    return section


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
