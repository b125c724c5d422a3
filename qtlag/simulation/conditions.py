"""Simulated hearts that are not the usual one: notched, paced, blocked, or with a lead reversed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from qtlag.beats import column
from qtlag.recording import Recording
from qtlag.simulation.pacing import PACING_MODES, with_pacing
from qtlag.simulation.shape_changes import with_block, with_inverted_leads
from qtlag.simulation.waves import Shape

_BLOCK_REACH_S = 60.0  # on either side of the peak
_REVERSED_AFTER_S = 120.0  # from the peak


@dataclass(frozen=True)
class Condition:
    """`shape` and `dropped_every` go to `exercise_ecg`. `altered` takes its recording and true beats."""

    shape: Shape = field(default_factory=Shape)
    dropped_every: int | None = None
    altered: Callable[[Recording, pd.DataFrame], Recording] = lambda recording, _: recording


def _peak_s(truth: pd.DataFrame) -> float:
    return float(column(truth, "r_s")[np.argmin(column(truth, "rr_s"))])


def _blocked_at_peak(recording: Recording, truth: pd.DataFrame) -> Recording:
    peak_s = _peak_s(truth)
    return with_block(recording, truth, (peak_s - _BLOCK_REACH_S, peak_s + _BLOCK_REACH_S))


def _reversed_in_recovery(recording: Recording, truth: pd.DataFrame) -> Recording:
    span_s = _peak_s(truth) + _REVERSED_AFTER_S, np.inf
    return with_inverted_leads(recording, span_s, range(len(recording.leads)))


CONDITIONS = {
    "none": Condition(),
    "notched-t": Condition(Shape(second_hump=0.8)),
    **{
        f"paced-{mode}": Condition(altered=partial(with_pacing, mode=mode)) for mode in PACING_MODES
    },
    "bundle-branch-block": Condition(altered=_blocked_at_peak),
    "reversed-leads": Condition(altered=_reversed_in_recovery),
    "av-block": Condition(dropped_every=4),
}
