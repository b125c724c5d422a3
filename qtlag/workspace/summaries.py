"""What a list of recordings shows of each result. It is saved with the review, so lists are quick."""

import json
from dataclasses import asdict, dataclass

from qtlag.lag.analysis import Analysis
from qtlag.lag.estimate import Estimate
from qtlag.lag.measures import LAG_MEASURES, MEMORY_FIT, Measurement, measurement

_VERSION = 5
"""Raise it when the same beats give another answer, and saved summaries are made anew."""


@dataclass(frozen=True)
class Summary:
    lags: dict[str, Measurement]
    """The memory fit's, by measure. An unusable one has no value: a list has no room for why."""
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
        lags = {name: Measurement(*row) for name, row in stored.pop("lags").items()}
        return cls({n: lag._replace(codes=tuple(lag.codes)) for n, lag in lags.items()}, **stored)


def summary_of(analysis: Analysis) -> Summary:
    quality, lags = analysis.quality, {}
    for measure in LAG_MEASURES.values():
        lag = measure.estimate(analysis, MEMORY_FIT)
        shown = lag if lag.usable and not quality.no_lag else Estimate()
        lags[measure.name] = measurement(MEMORY_FIT, measure.name, shown)
    return Summary(lags, quality.verdict, quality.label, quality.no_lag)
