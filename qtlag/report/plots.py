"""The plots of the PDF report."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MultipleLocator

from qtlag.arrays import FloatArray, interpolate_gaps, running_mean
from qtlag.beats import doubtful_stretches
from qtlag.delineation.waterfall import t_end_line, waterfall
from qtlag.lag.analysis import Analysis
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.phrases import clock
from qtlag.recording import Recording
from qtlag.report import palette, views
from qtlag.variability.spectra import BANDS_HZ, Spectrum

_TIME_STEPS_S = (1, 5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200)
_MOST_TICKS, _POINTS_ACROSS = 10, 300
_LEGEND_HEADROOM = 1.45
_LEAST_QT_AXIS_MS, _LEAST_RATE_AXIS_BPM = 40.0, 20.0
"""On a shorter axis, the jitter of a level line would look like a change."""


def draw_qt(axes: Axes, analysis: Analysis) -> None:
    series, fit = analysis.course.series, analysis.basis.memory
    axes.plot(series.time_s, 1e3 * series.qt_s, color=palette.QT, lw=1.1, label="QT", zorder=3)
    if analysis.course.transitions:
        memoryless_ms = 1e3 * analysis.course.memoryless_qt_s
        axes.plot(
            series.time_s, memoryless_ms, color=palette.MEMORYLESS, lw=0.5, label="Memoryless QT"
        )
    if fit:
        fitted_s = analysis.series()["fitted_qt_s"].to_numpy()
        fitted_ms = 1e3 * _smoothed(np.where(series.measured, fitted_s, np.nan))
        axes.plot(
            series.time_s,
            fitted_ms,
            ":",
            color=palette.MEMORY_FIT,
            lw=1,
            label="Memory fit",
            zorder=4,
        )
    _widen(axes, _LEAST_QT_AXIS_MS)
    _shade_stretches(axes, analysis)
    handles, titles = axes.get_legend_handles_labels()
    once = dict(zip(titles, handles, strict=True))
    axes.legend(
        once.values(),
        once,
        ncols=len(once),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0,
        borderpad=0.2,
        columnspacing=1,
        handlelength=1.5,
        fontsize=7,
    )
    axes.set_ylabel("QT (ms)")


def _smoothed(values: FloatArray) -> FloatArray:
    """Where many samples share a point of the plot, their scatter would hide the curve beneath."""
    if np.isnan(values).all():
        return values
    mean = running_mean(interpolate_gaps(values), len(values) // (2 * _POINTS_ACROSS))
    return np.where(np.isnan(values), np.nan, mean)


def _widen(axes: Axes, least_span: float) -> None:
    low, high = axes.get_ylim()
    if axes.dataLim.height >= 0 and high - low < least_span:
        axes.set_ylim((low + high - least_span) / 2, (low + high + least_span) / 2)


def draw_heart_rate(axes: Axes, analysis: Analysis) -> None:
    series, end_s = analysis.course.series, analysis.exercise_end_s
    axes.plot(series.time_s, series.heart_rate_bpm, color=palette.HEART_RATE, lw=0.6)
    _widen(axes, _LEAST_RATE_AXIS_BPM)
    _shade_stretches(axes, analysis)
    if end_s is not None:
        axes.axvline(end_s, color=palette.INK, lw=0.6, ls="--")
        place = (end_s, 0.06)
        axes.text(
            *place, "End of exercise ", size=6.5, ha="right", transform=axes.get_xaxis_transform()
        )
    axes.set_ylabel("Rate (bpm)")


def _shade_stretches(axes: Axes, analysis: Analysis) -> None:
    for lag in (analysis.exercise, analysis.recovery):
        if lag.ramp_s:
            title = f"{lag.phase.capitalize()} ramp"
            axes.axvspan(*lag.ramp_s, color=palette.PHASE[lag.phase], alpha=0.12, lw=0, label=title)
    for span in doubtful_stretches(analysis.beats):
        axes.axvspan(*span, ymax=0.04, color=palette.DOUBT, lw=0, label="Doubtful")
    for span in analysis.settings.excluded_s:
        axes.axvspan(*span, fill=False, hatch="///", color=palette.MUTED, lw=0, label="Excluded")


def draw_waterfall(axes: Axes, analysis: Analysis, recording: Recording) -> None:
    fall = waterfall(recording, analysis.beats)
    axes.imshow(
        fall.values,
        cmap=palette.waterfall_colormap(),
        vmin=-fall.full_scale,
        vmax=fall.full_scale,
        origin="lower",
        aspect="auto",
        interpolation="none",
        extent=(0, recording.duration_s, 1e3 * fall.offset_s[0], 1e3 * fall.offset_s[-1]),
    )
    t_end_ms = 1e3 * t_end_line(analysis.beats, fall.time_s)
    halo = withStroke(linewidth=2, foreground="white")
    title = "T end, on the waterfall of average beats"
    axes.plot(fall.time_s, t_end_ms, color=palette.INK, lw=0.9, path_effects=[halo], label=title)
    axes.legend(loc="lower right", frameon=True, edgecolor="none", fontsize=7, borderaxespad=0.1)
    axes.set_ylabel("After R (ms)")


def set_time_axis(stacked: Sequence[Axes], analysis: Analysis) -> None:
    """One axis in m:ss, with round steps, under plots that lie one above another."""
    first_s, last_s = analysis.course.series.span_s
    rough_step_s = (last_s - first_s) / _MOST_TICKS
    step_s = next((step for step in _TIME_STEPS_S if step >= rough_step_s), rough_step_s)
    for axes in stacked:
        axes.set_xlim(first_s, last_s + 0.25)
        axes.xaxis.set_major_locator(MultipleLocator(step_s))
        axes.xaxis.set_major_formatter(lambda time_s, _: clock(time_s))
        axes.tick_params(labelbottom=axes is stacked[-1])
    stacked[-1].set_xlabel("Time (m:ss)" if last_s < 3600 else "Time (h:mm:ss)")


def draw_loop(axes: Axes, analysis: Analysis) -> None:
    styles = {"exercise": "-", "recovery": "--", "law": ":"}
    for name, curve in views.qt_rr_loop(analysis).items():
        colour = palette.PHASE.get(name, palette.MEMORYLESS)
        axes.plot(curve.x, curve.y, styles[name], color=colour, lw=1.1, label=name.capitalize())
    _widen(axes, _LEAST_QT_AXIS_MS)
    axes.set(title="QT against RR", xlabel="RR (ms)", ylabel="QT (ms)")
    axes.legend(fontsize=7, loc="lower right")


def draw_costs(axes: Axes, analysis: Analysis) -> None:
    for (estimator, phase), curve in views.cost_curves_ms(analysis).items():
        title = f"{phase.capitalize()}, {ESTIMATORS[estimator].title}"
        axes.plot(
            curve.x,
            curve.y,
            "-" if estimator == "le" else "--",
            color=palette.PHASE[phase],
            lw=1,
            label=title,
        )
    axes.set(title="Mismatch against the lag", xlabel="Lag τ (s)", ylabel="Mismatch (ms)")
    if axes.lines:
        axes.set_ylim(0, _LEGEND_HEADROOM * axes.get_ylim()[1])
        axes.legend(fontsize=6.5, loc="upper center", labelspacing=0.2, borderaxespad=0)


def draw_spectrum(axes: Axes, parts: tuple[Spectrum, Spectrum]) -> None:
    driven, undriven = views.qt_spectra(parts)
    for name, colour in zip(("lf", "hf"), palette.PHASE.values(), strict=True):
        axes.axvspan(*BANDS_HZ[name], color=colour, alpha=0.08, lw=0)
    colours = [(palette.MEMORYLESS, 0.7), (palette.QT, 0.35)]
    axes.stackplot(
        driven.x, driven.y, undriven.y, colors=colours, labels=["Driven by RR", "Not driven by RR"]
    )
    axes.set(
        title="The spectrum of QT",
        xlabel="Frequency (Hz); LF and HF shaded",
        ylabel="Power (ms²/Hz)",
    )
    axes.set(xlim=(0, driven.x[-1]), ylim=(0, views.spectrum_top(driven, undriven)))
    axes.legend(fontsize=7)
