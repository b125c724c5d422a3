"""A table is an ECG or a list of beats, and its headings tell which."""

import pandas as pd

from qtlag.formats.channels import Contents
from qtlag.formats.headings import SIGNAL_ROLES, Role
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.beat_table import read_beat_table
from qtlag.formats.tables.ecg_table import read_ecg_table
from qtlag.formats.tables.table import Table

_LEAST_FILLED = 0.3  # of the rows; with fewer, the QT column only annotates an ECG


def read_table(table: Table, options: ReadOptions) -> Contents | pd.DataFrame:
    return (read_beat_table if _is_beat_table(table, options) else read_ecg_table)(table, options)


def _is_beat_table(table: Table, options: ReadOptions) -> bool:
    """A sparse RR column beside an ECG does not make a beat table."""
    if options.qt_column is not None or options.rr_column is not None:
        return True
    if options.leads is not None and not table.columns(Role.QT):
        return False
    if not table.columns(*SIGNAL_ROLES):
        return bool(table.columns(Role.QT, Role.QTC, Role.T_END, Role.RR))
    return any(table.raw(i).notna().mean() > _LEAST_FILLED for i in table.columns(Role.QT))
