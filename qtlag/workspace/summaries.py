"""What a list of recordings shows of each result. It is saved with the review, so lists are quick."""

import json
from dataclasses import asdict, dataclass

from qtlag.lag.analysis import Analysis
from qtlag.lag.estimate import Estimate
from qtlag.lag.measures import MEASURES, MEMORY_FIT, OVERALL, SLOPE, Measurement, measurement

_VERSION = 6
"""Raise it when the same beats give another answer, and saved summaries are made anew."""
LISTED = (OVERALL, SLOPE)


@dataclass(frozen=True)
class Summary:
    measures: dict[str, Measurement]
    """The memory fit's, by measure. An unusable one has no value: a list has no room for why."""
    slope_condition: str
    verdict: str
    label: str
    no_lag: bool

    def to_json(self) -> str:
        return json.dumps(asdict(self) | {"version": _VERSION})

    @classmethod
    def from_json(cls, text: str) -> "Summary | None":
        """None where an older release saved it."""
        stored = json.loads(text)
        if stored.pop("version", 1) != _VERSION:
            return None
        rows = {name: Measurement(*row) for name, row in stored.pop("measures").items()}
        return cls({n: row._replace(codes=tuple(row.codes)) for n, row in rows.items()}, **stored)


def summary_of(analysis: Analysis) -> Summary:
    quality, rows = analysis.quality, {}
    for name in LISTED:
        found = MEASURES[name].estimate(analysis, MEMORY_FIT)
        shown = found if found.usable and not quality.no_lag else Estimate()
        rows[name] = measurement(MEMORY_FIT, name, shown)
    condition = "" if rows[SLOPE].value is None else MEASURES[SLOPE].condition(analysis)
    return Summary(rows, condition, quality.verdict, quality.label, quality.no_lag)
