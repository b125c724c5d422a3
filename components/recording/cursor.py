"""Where the ECG's cursor goes, and what is shown there."""

from typing import TypedDict

import pandas as pd

from qtlag.arrays import within
from qtlag.beats import column
from qtlag.delineation.excerpt import averaged_span, excerpt
from qtlag.report.views import stages_s
from qtlag.review.doubts import beat_after, doubts, next_doubtful
from qtlag.review.selection import default_selection
from qtlag.times import parse_time
from qtlag.workspace.saved import Saved

from ..figures.ecg import Position, average_scene, paper_scene
from ..figures.scenes import Scene
from ..figures.series import DOUBTS_AXIS
from ..serving.services import workspace
from .ids import Ecg
from .results import analysis_of, beats_of

_PAPER_S = 20.0  # fills the widest pane at 25 mm/s


class Go(TypedDict, total=False):
    """A request to move the ECG's cursor."""

    x: float
    y_axis: str
    """The y axis of the plot that was clicked at `x`."""
    reach: float
    """How far from `x` a click may have been meant."""
    stay: bool
    """Whether the paper stays where it is."""
    typed: list[str]
    steps: int
    stage: int
    doubtful: bool


def moved(saved: Saved, position: Position | None, go: Go) -> Position:
    """With neither a position nor a request, the ECG starts at rest."""
    if position and not go:
        return position
    if position and go.get("stay"):
        return Position(position.centre_s, go["x"])
    beats, excluded_s = beats_of(saved.id, saved.review), saved.review.settings.excluded_s
    from_s = position.cursor_s if position else 0.0
    if go.get("y_axis") == DOUBTS_AXIS:
        time_s = _on_a_doubtful_beat(beats, go["x"], go["reach"])
    elif "x" in go:
        time_s = _on_a_beat(beats, go["x"])
    elif "typed" in go:
        time_s = _on_a_beat(beats, parse_time(go["typed"][0]))
    elif "steps" in go:
        time_s = beat_after(beats, from_s, go["steps"])
    elif "doubtful" in go:
        time_s = next_doubtful(beats, from_s, excluded_s)
    else:
        places_s = list(stages_s(analysis_of(saved.id, saved.review)).values())
        time_s = _on_a_beat(beats, places_s[go.get("stage", 0)])
        marked = beats[beats["qt_s"].notna()]
        if not go and saved.review.marks_sha256 and len(marked):  # given marks may be few
            time_s = beat_after(marked, time_s, 0)
    time_s = min(max(time_s, 0.0), saved.facts.duration_s)
    return Position(time_s, time_s)


def _on_a_doubtful_beat(beats: pd.DataFrame, time_s: float, reach_s: float) -> float:
    in_reach = within(column(beats, "r_s"), (time_s - reach_s, time_s + reach_s))
    ticked = beats[in_reach & (doubts(beats) != "")]
    return beat_after(ticked, time_s, 0) if len(ticked) else _on_a_beat(beats, time_s)


def _on_a_beat(beats: pd.DataFrame, time_s: float) -> float:
    """The nearest beat's time. In a gap the time stays, so that missed beats can be looked for."""
    r_s = beat_after(beats, time_s, 0)
    return r_s if abs(r_s - time_s) < 1 else time_s


def scenes_at(saved: Saved, position: Position) -> dict[str, Scene]:
    """The paper and the average beat, from one piece of the ECG."""
    recording, beats = workspace().ecg(saved), beats_of(saved.id, saved.review)
    cursor_s, excluded_s = position.cursor_s, saved.review.settings.excluded_s
    first_s = max(min(position.centre_s - _PAPER_S / 2, recording.duration_s - _PAPER_S), 0)
    ends_s = (first_s, first_s + _PAPER_S, *averaged_span(cursor_s))
    piece = excerpt(recording, beats, (min(ends_s), max(ends_s)))
    selection_s = default_selection(beats, saved.review.edits, cursor_s)
    return {
        Ecg.PAPER: paper_scene(recording, piece, beats, position, excluded_s),
        Ecg.AVERAGE: average_scene(recording, piece, beats, cursor_s, excluded_s, selection_s),
    }
