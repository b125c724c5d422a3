"""WFDB annotation files: `(`, a beat, `t` and `)`, as in the QT Database and LUDB.

They have no signature, so only decoding one to its end tells it from other bytes. The `wfdb`
package cannot do that, and takes a missing rate from whichever header lies beside the file.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlag.beats import ECTOPIC, NOISY, NORMAL, RANGES_S, beat_table
from qtlag.recording import Origin

FORMAT = "WFDB annotations"
_LARGEST_BYTES = 32 * 2**20  # three days of beats, with every wave marked
# The codes of WFDB's ecgcodes.h.
_LABELS = {
    **dict.fromkeys((1, 2, 3, 25), NORMAL),
    **dict.fromkeys((*range(4, 14), 34, 35, 38, 41), ECTOPIC),
    30: NOISY,
}
_P, _T, _U, _ONSET, _END = 24, 27, 29, 39, 40
_LAST_CODE, _SKIP, _NUM, _CHANNEL, _NOTE = 49, 59, 60, 62, 63
_OF_T = 2  # the `num` of a T wave's onset and end
_RATE = re.compile(rb"## time resolution: (\d+\.?\d*)")
_WIDEST_QRS_HALF_S = 0.2


class Annotation(NamedTuple):
    sample: int
    code: int
    num: int
    channel: int


@dataclass(frozen=True)
class Annotations:
    """Only those of beats and waves. `fs` is None unless the file states it."""

    marks: list[Annotation]
    fs: float | None

    @property
    def mark_waves(self) -> bool:
        return any(mark.code == _END for mark in self.marks)


def read_annotations(path: Path) -> Annotations | None:
    """None for any other kind of file."""
    size = path.stat().st_size
    if size % 2 or not 4 <= size <= _LARGEST_BYTES:
        return None
    content = path.read_bytes()
    if not content.endswith(b"\0\0"):
        return None
    words = np.frombuffer(content, "<u2").astype(np.uint16).data
    marks: list[Annotation] = []
    at = sample = num = channel = 0
    while at < len(words) - 1:
        code, value = divmod(words[at], 1024)
        at += 1
        if code == value == 0 or _LAST_CODE < code < _SKIP:
            return None
        if code <= _LAST_CODE:
            sample += value
            marks.append(Annotation(sample, code, num, channel))
        elif code == _SKIP:
            high, low = content[2 * at : 2 * at + 2], content[2 * at + 2 : 2 * at + 4]
            sample += int.from_bytes(low + high, "little", signed=True)
            at += 2
        elif code == _NOTE:
            at += (value + 1) // 2
        elif code in (_NUM, _CHANNEL) and marks:  # each holds until it is set again
            num, channel = (value, channel) if code == _NUM else (num, value)
            marks[-1] = marks[-1]._replace(num=num, channel=channel)
    marks = [m for m in marks if m.code in _LABELS or m.code in (_P, _T, _U, _ONSET, _END)]
    if at != len(words) - 1 or not marks:
        return None
    stated = _RATE.search(content[:256])
    return Annotations(marks, (float(stated[1]) or None) if stated else None)


def annotated_beats(annotations: Annotations, ecg_fs: float) -> pd.DataFrame:
    """A row for each beat, with the QRS onset before it and the first T end after it."""
    fs = annotations.fs or ecg_fs
    marks, warnings = _of_one_channel(annotations.marks, fs)
    r_s: list[float] = []
    ends_s: list[float] = []
    onsets_s, labels = [], []
    onset_s, wave = np.nan, None
    for mark in sorted(marks, key=lambda mark: mark.sample):
        time_s = mark.sample / fs
        if mark.code == _ONSET:
            onset_s = time_s
        elif mark.code == _END:
            since_s = time_s - r_s[-1] if r_s else np.nan
            # Without a `t`, only its number tells the end of the T wave from that of the QRS.
            ends_t = wave == _T or (wave in _LABELS and mark.num == _OF_T)
            if ends_t and RANGES_S["QT"][0] < since_s < RANGES_S["QT"][1]:
                ends_s[-1] = np.fmin(ends_s[-1], time_s)
            wave = wave if wave in _LABELS else None
        else:
            if mark.code in _LABELS:
                r_s.append(time_s)
                onsets_s.append(onset_s if time_s - onset_s < _WIDEST_QRS_HALF_S else np.nan)
                ends_s.append(np.nan)
                labels.append(_LABELS[mark.code])
            onset_s, wave = np.nan, mark.code
    return beat_table(
        np.array(r_s),
        Origin(FORMAT, warnings=warnings),
        qrs_onset_s=onsets_s,
        t_end_s=ends_s,
        qt_s=np.subtract(ends_s, onsets_s),
        label=labels,
    )


def _of_one_channel(marks: list[Annotation], fs: float) -> tuple[list[Annotation], tuple[str, ...]]:
    """A delineator that works lead by lead marks each beat once in every channel."""
    beats = [mark for mark in marks if mark.code in _LABELS]
    repeated = np.diff(sorted(beat.sample for beat in beats)) < RANGES_S["RR"][0] * fs
    channels = {beat.channel for beat in beats}
    if len(channels) < 2 or repeated.mean() < 0.25:
        return marks, ()
    first = min(channels)
    warning = f"The marks are given for {len(channels)} leads. Those of signal {first} are used."
    return [mark for mark in marks if mark.channel == first], (warning,)
