"""The selection: the time whose T ends follow an anchor. It may be wide, since right marks stay."""

from collections.abc import Sequence

import pandas as pd

from qtlag.arrays import Span
from qtlag.beats import doubtful_stretches
from qtlag.review.edits import Edit

_AROUND_S = 90.0
_BEYOND_DOUBT_S = 20.0


def default_selection(beats: pd.DataFrame, edits: Sequence[Edit], time_s: float) -> Span:
    """That of an anchor already at this time, or else three minutes and any doubtful stretch there."""
    anchored = [edit.span_s for edit in reversed(edits) if edit.span_s]
    doubtful = [
        (start - _BEYOND_DOUBT_S, end + _BEYOND_DOUBT_S) for start, end in doubtful_stretches(beats)
    ]
    for start, end in anchored:
        if start <= time_s <= end:
            return start, end
    ends_s = [end for span in doubtful if span[0] <= time_s <= span[1] for end in span]
    ends_s += [time_s - _AROUND_S, time_s + _AROUND_S]
    last_s = max(float(beats["r_s"].iloc[-1]), time_s)
    return max(min(ends_s), 0.0), min(max(ends_s), last_s)
