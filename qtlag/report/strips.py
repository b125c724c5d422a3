"""The ECG in the PDF report: a strip of paper and its average beat, large enough to check a mark."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qtlag import phrases
from qtlag.arrays import FloatArray, Span, within
from qtlag.beats import column
from qtlag.delineation.excerpt import AverageBeat, Excerpt
from qtlag.report import palette, views

SQUARE_PT = 5 * 72 / 25.4
"""A large square of ECG paper, 5 mm, in points."""

_SQUARE_S = 0.2  # 25 mm/s
_SMALL_SQUARES = 5
_STANDARD_GAIN = 10.0  # mm/mV
_GAINS = (40.0, 20.0, _STANDARD_GAIN, 5.0, 2.5)
_MOST_LEADS = 3
_TRIMMED = 0.002  # of the samples at each extreme, so that one spike does not set the gain
_LABEL_SQUARES = 0.7  # over each lead, for its name
_MARK_STYLES = {"qrs_onset_s": "--", "t_end_s": "-"}


def draw_strip(axes: Axes, piece: Excerpt, beats: pd.DataFrame, centre_s: float, unit: str) -> None:
    """At true scale. The lead of T end comes first, and others follow where there is room."""
    square_px = SQUARE_PT * axes.figure.dpi / 72
    across, down = axes.bbox.width / square_px, axes.bbox.height / square_px
    first_s = max(centre_s - across * _SQUARE_S / 2, piece.start_s)
    span = first_s, first_s + across * _SQUARE_S
    leads = np.roll(np.arange(len(piece.names)), 1)[:_MOST_LEADS]
    shown = within(piece.time_s, span)
    squares = piece.traces[leads][:, shown] / views.square_size(piece, unit)
    low, high = np.quantile(np.nan_to_num(squares), [_TRIMMED, 1 - _TRIMMED], axis=1)
    gain, count = _gain_and_leads(high - low, down)
    zoom = gain / _STANDARD_GAIN
    heights = zoom * (high - low)[:count] + _LABEL_SQUARES
    spare = max(down - heights.sum(), 0) / count
    top = down
    for row, height in enumerate(heights):
        zero = top - _LABEL_SQUARES - spare / 2 - zoom * high[row]
        axes.plot(piece.time_s[shown], zero + zoom * squares[row], color=palette.INK, lw=0.6)
        name = piece.names[leads[row]][:24]
        backing = {"color": "white", "pad": 0.5}
        axes.text(first_s + 0.03, top - 0.12, name, size=6, va="top", bbox=backing)
        top -= height + spare
    for mark, style in _MARK_STYLES.items():
        times_s = column(beats, mark)
        marks_s = times_s[within(times_s, span)]
        axes.vlines(marks_s, 0, down, color=palette.MARK[mark], ls=style, lw=0.5)
    _rule_paper(axes, span, down)
    calibrated = views.shown_unit(piece, unit) == "mV"
    scale = f"{gain:g} mm/mV" if calibrated else "gain not calibrated"
    axes.set_title(f"25 mm/s · {scale}", loc="right", size=7, weight="normal", color=palette.MUTED)


def _gain_and_leads(heights: FloatArray, room: float) -> tuple[float, int]:
    """The largest gain that fits, for as many leads as have room at the standard gain.

    `heights`, at that gain, and `room` are in large squares.
    """

    def needed(gain: float) -> FloatArray:
        return np.cumsum(heights * gain / _STANDARD_GAIN + _LABEL_SQUARES)

    count = max(int((needed(_STANDARD_GAIN) <= room).sum()), 1)
    return next((gain for gain in _GAINS if needed(gain)[count - 1] <= room), _GAINS[-1]), count


def _rule_paper(axes: Axes, span: Span, down: float) -> None:
    for step, colour in ((1 / _SMALL_SQUARES, palette.PAPER_MINOR), (1, palette.PAPER_MAJOR)):
        times_s = np.arange(span[0], span[1] + 1e-6, step * _SQUARE_S)
        axes.vlines(times_s, 0, down, color=colour, lw=0.4, zorder=0)
        axes.hlines(np.arange(0, down + 1e-6, step), *span, color=colour, lw=0.4, zorder=0)
    axes.set(xlim=span, ylim=(0, down), xticks=[], yticks=[])
    axes.spines[:].set_visible(False)


def draw_average(axes: Axes, beat: AverageBeat | None, other_s: float, unit: str) -> None:
    """As on the page, the T wave fills the plot. A second candidate for T end is dotted."""
    if beat is None:
        axes.set_axis_off()
        why = "No average: beats are\nexcluded or not normal."
        axes.text(0.5, 0.5, why, size=7, color=palette.MUTED, ha="center")
        return
    axes.axhline(0, color=palette.GRID, lw=0.6)
    axes.plot(1e3 * beat.time_s, beat.values, color=palette.INK, lw=0.8)
    for mark, style in _MARK_STYLES.items():
        if np.isfinite(mark_s := getattr(beat, mark)):
            axes.axvline(1e3 * mark_s, color=palette.MARK[mark], ls=style, lw=0.7)
    if np.isfinite(other_s):
        axes.axvline(1e3 * other_s, color=palette.MARK["t_end_s"], ls=":", lw=0.9)
        axes.text(
            1e3 * other_s, 0.97, " or here", size=6, va="top", transform=axes.get_xaxis_transform()
        )
    span_s, heights = views.t_wave_frame(beat, other_s)
    axes.set(xlim=1e3 * np.array(span_s), ylim=heights)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=6.5, length=2, pad=1.5)
    axes.set_xlabel("After R (ms)", size=6.5, labelpad=1)
    title = f"Average of {phrases.counted(beat.beats, 'beat')} ({unit})"
    axes.set_title(title, size=7, weight="normal", color=palette.MUTED)
