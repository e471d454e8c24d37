"""Checks on the values that keys take by name, from the series or from [scenarios]."""

from collections.abc import Iterator

from equilibrium.case.faults import collecting, listed, shown, suggestion
from equilibrium.case.rules import REFUSED, Reference, as_list, references, table
from equilibrium.case.schema import Document
from equilibrium.case.series import SeriesData


def columns_in_use(document: Document) -> list[str]:
    names = {reference.name for reference in references(document)}
    return sorted(names - table(document, "scenarios").keys())


def reference_faults(
    document: Document, series: SeriesData | None, is_unread: bool, origin: str
) -> list[str]:
    """`is_unread` says that there is a series, but that its columns are not known.

    `origin` goes before each fault that lies in the case file rather than in a table.
    """
    in_series: list[str] = []
    if series:
        with collecting(in_series):
            _ = series.spans
    has_spans = not in_series
    columns = series.column_names if series else []
    crossed = table(document, "scenarios")
    in_keys = [
        f"scenarios.{name} is also a column of the series: rename one of them"
        for name in crossed
        if name in columns
    ]
    for reference in references(document):
        if reference.name in crossed:
            in_keys += _crossed_faults(reference, crossed)
        elif series and reference.name in columns:
            in_series += series.column_faults(
                reference.name, reference.range, reference.key, has_spans
            )
        elif not is_unread:
            in_keys.append(_unknown_name(reference, [*columns, *crossed]))
    if series:
        in_series += series.misspelling_faults(columns_in_use(document))
    if not in_keys and not in_series:
        in_keys += _no_demand_faults(document, series)
    return [origin + fault for fault in in_keys] + in_series


def _unknown_name(reference: Reference, names: list[str]) -> str:
    return (
        f"{reference.key} is {shown(reference.name)}, which is not a number, a column of values "
        f"in the series or a name under [scenarios]: {suggestion(reference.name, names)}"
    )


def _crossed_faults(reference: Reference, crossed: Document) -> Iterator[str]:
    values = as_list(crossed[reference.name])
    if bad := [value for value in values if not reference.range.holds(float(value))]:
        yield (
            f"scenarios.{reference.name} holds {listed(bad)}: "
            f"give {reference.range.wanted}, for {reference.key}"
        )


def _no_demand_faults(document: Document, series: SeriesData | None) -> Iterator[str]:
    demand, crossed = table(document, "demand"), table(document, "scenarios")

    def is_zero(value: object) -> bool:
        if not isinstance(value, str):
            return value == 0
        if value in crossed:
            return crossed[value] is not REFUSED and not any(as_list(crossed[value]))
        return series is not None and not series.extremes(value).any()

    fixed = demand.get("fixed_mw")
    if is_zero(fixed) and is_zero(demand.get("flexible_mw", 0)):
        yield "demand.fixed_mw and demand.flexible_mw are both 0 throughout: give some demand"
    elif "scale_to_peak_mw" in demand and series and fixed in series.column_names:
        peaks = zip(series.spans, series.extremes(str(fixed))[:, 1], strict=True)
        if empty := [span.name for span, peak in peaks if peak == 0]:
            yield (
                f"demand.scale_to_peak_mw cannot scale {fixed!r}, which is 0 throughout scenario "
                f"{listed(empty)}: give it some demand, or remove scale_to_peak_mw"
            )
