"""Which columns of a beat table are QT, RR and time. Where the headings leave it open, the user is asked."""

from qtlag.errors import InputError
from qtlag.formats.headings import Role, split_unit
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.formats.tables.beat_units import counts_samples, usual_step
from qtlag.formats.tables.table import Table
from qtlag.recording import lead_positions

MARKS = {"qrs_onset_s": Role.QRS_ONSET, "t_end_s": Role.T_END}


def _find(table: Table, role: Role, chosen: str | int | None, what: str) -> int | None:
    if chosen is not None:
        try:
            return lead_positions(table.headings, [chosen])[0]
        except InputError:
            raise _ask(
                table, f"There is no column {chosen!r}. Which one is {what}?", what
            ) from None
    found = table.columns(role)
    exact = [i for i in found if split_unit(table.headings[i])[0] == what.lower()]
    if len(found) > 1 and len(exact) != 1:
        raise _ask(table, f"Several columns could be {what}. Which one is meant?", what)
    return next(iter(exact or found), None)


def _ask(table: Table, question: str, what: str) -> OpenQuestion:
    return OpenQuestion(question, f"{what.lower()}_column", table.headings, table.preview())


def find_qt_column(table: Table, options: ReadOptions) -> int | None:
    """None where QT is to come from QRS onset and T end."""
    column, corrected = _find(table, Role.QT, options.qt_column, "QT"), table.columns(Role.QTC)
    if column is not None and column not in corrected:
        return column
    if column is None and all(map(table.columns, MARKS.values())):
        return None
    if corrected:
        raise InputError(
            f"{table.headings[corrected[0]]!r} is QTc, and QTc is not QT: the correction removes "
            "the very dependence on heart rate that is measured here. Export the uncorrected QT."
        )
    if table.columns(None):
        raise _ask(table, "No column is headed QT. Which one is the QT interval?", "QT")
    raise InputError(
        "The table has RR intervals but no QT. Export QT as well, or give the ECG itself."
    )


def find_rr_column(table: Table, options: ReadOptions) -> int | None:
    """That of RR or heart rate. None where RR is to come from the beat times."""
    column, rates = _find(table, Role.RR, options.rr_column, "RR"), table.columns(Role.HEART_RATE)
    if column is not None or len(rates) == 1:
        return rates[0] if column is None else column
    if rates:
        raise _ask(table, "Several columns are a heart rate. Which one is meant?", "RR")
    if not beat_time_columns(table) or table.columns(None):
        raise _ask(table, "No column is headed RR or heart rate. Which one is RR?", "RR")
    return None


def beat_time_columns(table: Table) -> list[int]:
    positions = [
        i
        for i in table.columns(Role.INDEX)
        if counts_samples(table, i) and usual_step(table.numbers(i)) > 1
    ]
    return table.columns(Role.TIME) or table.columns(Role.R_SAMPLE, Role.LIKELY_TIME) or positions
