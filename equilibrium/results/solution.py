"""What every method's work becomes: a judged point, and labelled tables about it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from equilibrium.case import Case
from equilibrium.case.case import write_case
from equilibrium.case.fingerprint import fingerprint
from equilibrium.economics.certificate import Certificate, Status, certify, verdict
from equilibrium.economics.first_stage import outlook_at
from equilibrium.economics.welfare import Accounts, settle_accounts
from equilibrium.errors import InputError
from equilibrium.files import notebook
from equilibrium.files.folder import Destination, write_folder
from equilibrium.files.spreadsheet import write_csv
from equilibrium.files.version import version
from equilibrium.methods.base import Equilibrium, Round
from equilibrium.results import binding_limits, summary, tables
from equilibrium.results.binding_limits import BindingLimit
from kkt.market import KW_PER_MW, Market
from kkt.point import Point

if TYPE_CHECKING:  # pandas loads only when a table is asked for
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """The result of a solve. Each table is built on request and is the caller's own copy.

    It has `status`, `message`, `residual`, `tolerance`, `capacity_mw`, `method`, `solver`,
    `iterations`, `seconds`, `history`, `case` and `notes`. If `unbounded`, it has no tables.
    A copy with another case, market or point, from `dataclasses.replace`, is judged afresh.
    """

    case: Case  # as solved
    market: Market
    method: str
    solver: str | None
    status: Status
    message: str  # the limit that stopped it, and why the status is not `solved`
    notes: tuple[str, ...]  # how the case as solved differs from the case as given
    tolerance: float
    iterations: int
    seconds: float  # the method and the certificate
    history: tuple[Round, ...]
    point: Point | None  # None where the case is unbounded, as is the certificate
    certificate: Certificate | None
    found: tuple[Equilibrium, ...] = ()  # by `grid`, or from several starts
    # What the certificate is about. `replace` hands it on, which is how a copy sees a change.
    _judged: tuple[Case, Market, Point | None] | None = None

    def __post_init__(self) -> None:
        case, market, point = self._judged or (self.case, self.market, self.point)
        if self.case is not case and self.market is market:
            vars(self).update(market=self.case.to_market())
        if self.market is not market:
            vars(self).update(found=())
        changed = self.market is not market or self.point is not point
        if changed:
            vars(self).update(certificate=self.point and certify(self.market, self.point))
        if changed or self.status == Status.SOLVED:
            status, message = self._verdict()
            if changed or status is not Status.SOLVED:
                vars(self).update(status=status, message=message)
        vars(self).update(_judged=(self.case, self.market, self.point))

    def _verdict(self) -> tuple[Status, str]:
        if self.certificate is None:
            return Status.NOT_CONVERGED, "No point has been certified."
        own = self.case.to_market()  # the case is what gets saved
        if self.market is not own and fingerprint(self.market) != fingerprint(own):
            return Status.NOT_CONVERGED, "The market is not that of the case. Replace the case too."
        return verdict(self.certificate, self.tolerance)

    def __repr__(self) -> str:
        return f"<Solution of {self.case.name!r}: {self.status}, residual {self.residual:.1e}>"

    def _repr_html_(self) -> str:
        title, labels = f"{self.case.name}: {self.status}", self.case.labels.with_names()
        remarks = [self.message, *self.notes, *self.case.notices]
        if self.point is None:
            return notebook.display(title, *remarks)
        designs = [self.storage_design] if self.market.design_choices else []
        frames = [
            *(each.rename(labels.technology) for each in (self.technologies, *designs)),
            self.contracts.rename(labels.contract),
            self.schemes,
            self.welfare,
            self.expected.to_frame("expected"),
        ]
        return notebook.display(
            title,
            *remarks,
            *binding_limits.sentences(self.held, labels),
            f"{len(self.found)} equilibria were found: see `equilibria`." * (len(self.found) > 1),
            *map(notebook.frame, frames),
            f"Money is in {labels.currency}. The residual is {self.residual:.1e}.",
        )

    @property
    def residual(self) -> float:
        return math.inf if self.certificate is None else float(self.certificate.residual)

    @property
    def capacity_mw(self) -> pd.Series:
        return tables.capacities(self.market, self._point).frame()["capacity_mw"]

    @property
    def equilibria(self) -> pd.DataFrame:
        """Each one that `grid` or `starts` found, with its stability. There may be others."""
        return tables.equilibria(self.market, self.found, self.tolerance)

    @property
    def binding_limits(self) -> pd.DataFrame:
        """Each technology that a limit on capacity holds at a gain or a loss, if solved."""
        return binding_limits.table(self.held)

    @cached_property
    def held(self) -> tuple[BindingLimit, ...]:
        return self.held_within(self.tolerance) if self.status is Status.SOLVED else ()

    def held_within(self, tolerance: float) -> tuple[BindingLimit, ...]:
        """A gain or a loss counts if it is above this share of annual cost."""
        candidates = [plant for plant in self.market.technologies if not plant.is_existing]
        is_limited = any(
            plant.min_capacity or plant.max_capacity < math.inf for plant in candidates
        )
        if self.certificate is None or not is_limited:
            return ()
        market = self.market.designed(self._point.design)
        outlook = outlook_at(market, self._point, self.certificate.margins)
        return tuple(binding_limits.find(outlook, self._point, self.accounts, tolerance))

    @property
    def technologies(self) -> pd.DataFrame:
        """Capacity, margin, profit and returns, by technology."""
        return tables.technologies(self.market, self._point, self.accounts).frame()

    @property
    def storage_design(self) -> pd.DataFrame:
        """Duration and charge ratio, chosen or given, by store."""
        return tables.storage_design(self.market, self._point).frame()

    @property
    def scenarios(self) -> pd.DataFrame:
        """Margins, payouts, IRRs, risk weights, surplus and unserved energy, by scenario."""
        return tables.scenarios(self.market, self._point, self.accounts).frame()

    @property
    def contracts(self) -> pd.DataFrame:
        """Premium, volume, expected payout and transfer, and incentive strength, by contract."""
        return tables.contracts(self.market, self._point, self.accounts).frame()

    @property
    def schemes(self) -> pd.DataFrame:
        """Limit, volume and shadow price, by scheme."""
        return tables.schemes(self.market, self._point).frame()

    @property
    def capacity_price_per_kw_year(self) -> float:
        """Paid on each derated kW. It is 0 where the case has no capacity market."""
        return self._point.capacity_price / KW_PER_MW

    @property
    def welfare(self) -> pd.DataFrame:
        """Social, consumer and investor surplus, expected and risk-adjusted."""
        return tables.welfare(self.market, self.accounts).frame()

    @property
    def expected(self) -> pd.Series:
        """Price, bill, transfers, lost load, curtailment and carbon, averaged over scenarios."""
        import pandas as pd

        return pd.Series(tables.expected(self.market, self._point, self.accounts), name="expected")

    @property
    def dispatch(self) -> pd.DataFrame:
        """Prices, output, demand served and storage, by scenario and step."""
        from equilibrium.results import dispatch_table

        return dispatch_table.frame(self.market, self._point)

    @property
    def prices(self) -> pd.Series:
        """$/MWh, by scenario and step."""
        from equilibrium.results import dispatch_table

        price = dispatch_table.PRICE
        return dispatch_table.frame(self.market, self._point, only=price)[price]

    def save(self, folder: Destination) -> None:
        """Write the results and the case to a new or empty folder, or over earlier results."""
        write_folder(folder, self._write, key_file=summary.SUMMARY)

    def _write(self, folder: Path) -> None:
        from equilibrium.results import dispatch_table

        write_case(self.case, folder / summary.CASE)
        fields: dict[str, Any] = {name: getattr(self, name) for name in summary.VERDICT}
        if self.point and self.certificate:
            write_csv(self.technologies, folder / summary.TECHNOLOGIES)
            write_csv(self.scenarios, folder / summary.SCENARIOS)
            if self.market.contracts:
                write_csv(self.contracts, folder / summary.CONTRACTS)
            dispatch_table.write(self.market, self.point, folder / summary.DISPATCH)
            fields |= summary.point_fields(self.market, self.point, self.certificate, self.found)
            fields |= {
                "welfare": self.welfare.to_dict("index"),
                "expected": self.expected.to_dict(),
                "binding_limits": self.binding_limits.to_dict("index"),
            }
        summary.Summary(
            format=summary.FORMAT,
            version=version(),
            name=self.case.name,
            description=self.case.description,
            notes=list(self.notes),
            history=summary.round_records(self.market, self.history),
            **fields,
        ).write(folder / summary.SUMMARY)

    @property
    def _point(self) -> Point:
        if self.point is None:
            raise InputError(f"This solution has no capacities or tables. {self.message}")
        return self.point

    @cached_property
    def accounts(self) -> Accounts:
        point = self._point
        assert self.certificate is not None
        return settle_accounts(self.market, point, self.certificate.margins)
