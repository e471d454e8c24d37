"""The order and the lengths of the steps in named scenarios."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from equilibrium.case.scenario_rows import compact, indices
from equilibrium.case.steps import find_steps, held, step_faults
from equilibrium.errors import InputError, refuse
from equilibrium.files import ranges
from equilibrium.files.reading.table import Column, Rows, Table
from equilibrium.files.reading.times import HOUR, counted_hours, has_times, read_times
from kkt.market import Array

Groups = dict[str, Rows | slice]  # each scenario's rows
Key = TypeVar("Key")  # of a scenario, or of one of its periods


def scenario_steps(
    table: Table, groups: Mapping[Key, Rows | slice]
) -> dict[Key, tuple[Rows | slice, Array]]:
    """Each scenario's rows in time order, and their hours."""
    if counter := counted_hours(table):
        _check_counter(table, groups, *counter)
    elif has_times(table):
        return _timed_steps(table, groups)
    hours = np.broadcast_to(1.0, len(table))
    if "hours" in table:
        hours = table.checked(table["hours"], ranges.POSITIVE)
    return {name: (rows, hours[rows]) for name, rows in groups.items()}


def _check_counter(
    table: Table, groups: Mapping[Key, Rows | slice], column: Column, counts: Array
) -> None:
    """A count of hours sets no step, but it shows if rows are missing or out of order."""
    for rows in groups.values():
        values = counts[rows]
        rises = np.diff(values)
        is_sound = (rises == 1) | (rises == -23)
        remedy = (
            "steps are an hour each, so count up by 1, or give their lengths in an hours column"
        )
        if "hours" in table:  # the count may start again each day
            is_sound = (rises > 0) | ((rises < 0) & (values[1:] == values.min()))
            remedy = "give each scenario's rows once, in time order"
        if not is_sound.all():
            raise InputError(table.fault(column, indices(rows)[1:][~is_sound], remedy))


def _timed_steps(
    table: Table, groups: Mapping[Key, Rows | slice]
) -> dict[Key, tuple[Rows | slice, Array]]:
    """Times order each scenario's rows. With an hours column too, they need not be continuous."""
    try:
        times = read_times(table)
    except InputError as error:
        raise InputError(
            f"{error}. If the times are only labels, give an hours column and set them aside "
            'with series.rename = { time = "label" }'
        ) from None
    found = {}
    for name, rows in groups.items():
        steps = find_steps(table, times, indices(rows))
        if "hours" in table:
            refuse(step_faults(table, times, steps, np.diff(steps.starts) == 0))
            hours = table.numbers(table["hours"])[steps.rows]
        else:
            steps = held(steps) if table.options.gaps == "hold" else steps
            refuse(step_faults(table, times, steps, steps.breaks != 0))
            hours = (steps.ends - steps.starts) / HOUR
        found[name] = compact(steps.rows), hours
    return found
