"""A member at a glance: its waterfall with the T-end line, or the QT trend of a beat table.

One SVG serves the contact sheet and the large view. Its axes show only where there is room.
"""

import base64
import io
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, Span
from qtlag.beats import column
from qtlag.cohort.settings import CohortSettings
from qtlag.delineation.waterfall import Waterfall, t_end_line, waterfall
from qtlag.formats.writers.disk import atomic_write
from qtlag.phrases import clock
from qtlag.recording import Recording
from qtlag.report import palette
from qtlag.simulation.cohort import PATIENTS, patient_beats
from qtlag.workspace.checks import marks_digest
from qtlag.workspace.cohort_profiles import reviewed_beats
from qtlag.workspace.cohorts import SavedMember
from qtlag.workspace.files import SIGNALS, beats_file, load_beats
from qtlag.workspace.store import Prepared, Workspace

_GRID = 1000
"""Points are placed in thousandths of the picture's width and height."""
_MOST_POINTS = 2000
_TREND_MARGIN_S = 0.02
_LABEL_STEP_S = 0.1
_STYLE = (
    "path{fill:none;vector-effect:non-scaling-stroke;stroke-linecap:round}"
    f"text{{font:13px sans-serif;fill:{palette.INK};stroke:white;stroke-width:3;paint-order:stroke}}"
    "@media(max-width:300px){text{display:none}}"
)


def picture_of(workspace: Workspace, settings: CohortSettings, member: SavedMember) -> bytes:
    """Kept in the recording's folder, under the digest of the marks that it shows."""
    if not member.recording_id:
        return _simulated(member.patient or 0)
    path = workspace.folder(member.recording_id) / _file(member.review, settings.lead_method)
    with suppress(FileNotFoundError):
        return path.read_bytes()
    review, beats = reviewed_beats(workspace, settings, member)
    saved = replace(workspace.get(member.recording_id), review=review)
    drawn = _draw(
        workspace.ecg(saved) if saved.has_ecg else None, beats, review.settings.excluded_s
    )
    with suppress(OSError), atomic_write(path) as file:  # a full disk only makes it slower
        file.write(drawn)
    return drawn


def draw_ahead(prepared: Prepared) -> None:
    """A waterfall is too slow to draw by the screenful, so it is drawn as its file is read."""
    folder, review, facts = prepared.folder, prepared.review, prepared.facts
    if facts.fs and (folder / SIGNALS).exists():
        ecg = Recording(np.load(folder / SIGNALS, mmap_mode="r"), facts.fs, facts.leads, facts.unit)
        beats = review.corrected(load_beats(folder / beats_file(review)), ecg)
        with atomic_write(folder / _file(review.to_json(), None)) as file:
            file.write(_draw(ecg, beats, review.settings.excluded_s))


def _file(review_json: str, lead_method: str | None) -> str:
    return f"picture-{marks_digest(review_json, lead_method)}.svg"


@lru_cache(maxsize=len(PATIENTS))
def _simulated(patient: int) -> bytes:
    return _draw(None, patient_beats(patient), ())


def _draw(ecg: Recording | None, beats: pd.DataFrame, excluded_s: tuple[Span, ...]) -> bytes:
    if ecg is None:
        every = len(beats) // _MOST_POINTS + 1
        time_s, qt_s = column(beats, "r_s")[::every], column(beats, "qt_s")[::every]
        known = qt_s[np.isfinite(qt_s)]
        low_s, high_s = np.quantile(known, [0.005, 0.995]) if len(known) else (0.3, 0.5)
        across = time_s[0], max(time_s[-1], time_s[0] + 1)
        up = low_s - _TREND_MARGIN_S, high_s + _TREND_MARGIN_S
        dots = "".join(f"M{point}h0" for point in _points(time_s, qt_s, across, up) if point)
        body = f'<path d="{dots}" stroke="{palette.QT}" stroke-width="2"/>'
    else:
        fall = waterfall(ecg, beats)
        across, up = (0.0, ecg.duration_s), (fall.offset_s[0], fall.offset_s[-1])
        points = _points(fall.time_s, t_end_line(beats, fall.time_s), across, up)
        line = "".join(
            f"L{point}" if before else f"M{point}h0"
            for before, point in zip(["", *points], points, strict=False)
            if point
        )
        body = (
            f'{_image(fall)}<path d="{line}" stroke="white" stroke-width="3"/>'
            f'<path d="{line}" stroke="{palette.INK}" stroke-width="1.5"/>'
        )
    for span in excluded_s:
        left, right = _placed(np.clip(span, *across), across)
        body += f'<path d="M{left} 0H{right}V{_GRID}H{left}" style="fill:{palette.MUTED}80"/>'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg"><style>{_STYLE}</style>'
        f'<svg viewBox="0 0 {_GRID} {_GRID}" preserveAspectRatio="none">{body}</svg>'
        f"{_labels(across, up)}</svg>"
    ).encode()


def _placed(values: FloatArray, span: Span) -> FloatArray:
    return np.round(_GRID * (values - span[0]) / (span[1] - span[0]))


def _points(time_s: FloatArray, height_s: FloatArray, across: Span, up: Span) -> list[str]:
    """Each as "x y", or empty where it is not known."""
    places = zip(
        _placed(time_s, across).tolist(), (_GRID - _placed(height_s, up)).tolist(), strict=True
    )
    return [f"{x:.0f} {y:.0f}" if y == y else "" for x, y in places]


def _image(fall: Waterfall) -> str:
    from matplotlib.image import imsave  # slow to import

    file, scale = io.BytesIO(), fall.full_scale
    values = np.nan_to_num(fall.values)
    colours = palette.waterfall_colormap()
    imsave(file, values, vmin=-scale, vmax=scale, cmap=colours, format="jpeg", origin="lower")
    return (
        f'<image width="{_GRID}" height="{_GRID}" preserveAspectRatio="none" '
        f'href="data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}"/>'
    )


def _labels(across: Span, up: Span) -> str:
    heights_s = np.linspace(0, 1, round(1 / _LABEL_STEP_S) + 1)
    heights = (
        f'<text x="4" y="{100 - 100 * at / _GRID}%" dy="4">{1e3 * height_s:.0f} ms</text>'
        for height_s, at in zip(heights_s, _placed(heights_s, up), strict=True)
        if 0.03 < at / _GRID < 0.97
    )
    times = (
        f'<text x="{share:.0%}" y="100%" dy="-5" text-anchor="middle">'
        f"{clock(across[0] + share * (across[1] - across[0]))}</text>"
        for share in (0.25, 0.5, 0.75)
    )
    return "".join([*heights, *times])
