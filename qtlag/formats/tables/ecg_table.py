"""A table with a row per sample, as channels."""

from dataclasses import replace
from functools import partial

from qtlag.errors import InputError
from qtlag.formats.channels import Contents, Kind
from qtlag.formats.headings import Role, role_of
from qtlag.formats.limits import MOST_LEADS
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.formats.picking import candidates
from qtlag.formats.tables.clock import Grid
from qtlag.formats.tables.sample_times import grid_of, skipping_counter, time_columns
from qtlag.formats.tables.table import Table

_LEAD_HEADINGS = ("lead", "channel", "lead name", "channel name")


def read_ecg_table(table: Table, options: ReadOptions) -> Contents:
    _check_one_row_a_sample(table)
    timed = time_columns(table)

    def contents(grid: Grid) -> Contents:
        channels = []
        for i in _channel_columns(table, timed):
            channel = grid.channel(table.headings[i], table.unit(i), partial(table.numbers, i))
            channels.append(replace(channel, kind=Kind.BOOKKEEPING) if i in timed else channel)
        warnings = [*table.warnings, *grid.warnings]
        return Contents(table.format, channels, warnings, table.simulated, preview=table.preview)

    try:
        return contents(grid_of(table, timed, options))
    except InputError as error:
        # What the columns are comes first: a heart rate needs no sampling rate, but another file.
        if options.leads is None:
            candidates(contents(Grid(1.0, 0)))
        if isinstance(error, OpenQuestion):
            error.preview = table.preview()
        raise


def _channel_columns(table: Table, timed: list[int]) -> list[int]:
    """The columns that `--leads` counts. Scripts and reviews rely on exactly these.

    They are all but those headed as time. With none such, they are all but a counter that skips,
    or else a first column that only rises.
    """
    passed = table.columns(Role.TIME) or skipping_counter(table)
    if not passed and 0 in timed and role_of(table.headings[0]) is not Role.INDEX:
        passed = [0]
    return [i for i in range(len(table.headings)) if i not in passed]


def _check_one_row_a_sample(table: Table) -> None:
    for column, heading in enumerate(table.headings):
        if heading.casefold() in _LEAD_HEADINGS and 1 < table.raw(column).nunique() <= MOST_LEADS:
            raise InputError(
                f"The rows belong to several leads, named under {heading!r}. "
                "Give each lead a column of its own."
            )
