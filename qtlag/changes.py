"""The public way to compare two tests of one person."""

from typing import Any

import pandas as pd

from qtlag.api import Source, analyze
from qtlag.errors import InputError
from qtlag.lag.analysis import Analysis
from qtlag.lag.change import change_frame

_OF_ONE_RECORDING = ("review", "marks")
_OF_READING = {"fs", "leads", "progress"}


def change(before: Source | Analysis, after: Source | Analysis, **options: Any) -> pd.DataFrame:
    """How each measure differs between two tests of one person.

    Parameters
    ----------
    before, after
        Each is anything that `analyze` takes, or its result.
    **options
        Those of `analyze`, such as `fs`, for whichever test is not yet a result.

    Returns
    -------
    pandas.DataFrame
        A row for each `method` and `measure`, with `before`, `after`, their `difference`, and its
        95% interval from `low` to `high`. The interval holds both fits' errors and the variation
        from day to day, and a change is shown exactly where it excludes 0. Where there is no
        interval, `finding` says why.

    Raises
    ------
    InputError
        If a test cannot be read, or an option belongs to one recording alone, as `review` does.

    Examples
    --------
    >>> qtlag.change("march.mat", "june.mat", fs=250)
    """
    for name in _OF_ONE_RECORDING:
        if options.get(name) is not None:
            raise InputError(
                f"`{name}` belongs to one recording. Analyse each test with its own, and give "
                "the two results."
            )
    both_results = isinstance(before, Analysis) and isinstance(after, Analysis)
    if both_results and (unused := sorted(options.keys() - _OF_READING)):
        raise InputError(f"Both tests are already analysed. Give `{unused[0]}` to qtlag.analyze.")
    first, second = (
        test if isinstance(test, Analysis) else analyze(test, **options) for test in (before, after)
    )
    return change_frame(first, second)
