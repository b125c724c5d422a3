"""The plots of the PDF report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from qtlag.arrays import within
from qtlag.beats import column
from qtlag.delineation.excerpt import Excerpt, excerpt
from qtlag.lag.analysis import Analysis
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.recording import Recording
from qtlag.report import palette, views
from qtlag.variability.spectra import BANDS_HZ, Spectrum

_STRIP_S = 2.0


def draw_series(qt: Axes, rate: Axes, analysis: Analysis) -> None:
    series, fit = analysis.course.series, analysis.basis.memory
    qt.plot(series.time_s, 1e3 * series.qt_s, color=palette.QT, lw=1.3, label="QT", zorder=3)
    if analysis.course.transitions and fit:
        memoryless_ms = 1e3 * analysis.course.memoryless_qt_s
        qt.plot(
            series.time_s, memoryless_ms, color=palette.MEMORYLESS, lw=0.5, label="Memoryless QT"
        )
        qt.plot(
            fit.r_s,
            1e3 * fit.fitted_qt_s,
            ":",
            color=palette.MEMORY_FIT,
            lw=1,
            label="Memory fit",
            zorder=4,
        )
    rate.plot(series.time_s, series.heart_rate_bpm, color=palette.HEART_RATE, lw=0.6)
    for axes in (qt, rate):
        for lag in (analysis.exercise, analysis.recovery):
            if lag.ramp_s:
                title = f"{lag.phase.capitalize()} ramp"
                axes.axvspan(
                    *lag.ramp_s, color=palette.PHASE[lag.phase], alpha=0.12, lw=0, label=title
                )
        for span in analysis.settings.excluded_s:
            axes.axvspan(*span, fill=False, hatch="///", color=palette.MUTED, lw=0)
        axes.set_xlim(series.span_s[0], series.span_s[1] + 0.25)
    qt.legend(ncols=5, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    qt.set(ylabel="QT (ms)", xticklabels=[])
    rate.set(ylabel="Rate (bpm)", xlabel="Time (s)")


def draw_loop(axes: Axes, analysis: Analysis) -> None:
    styles = {"exercise": "-", "recovery": "--", "law": ":"}
    for name, curve in views.qt_rr_loop(analysis).items():
        colour = palette.PHASE.get(name, palette.MEMORYLESS)
        axes.plot(curve.x, curve.y, styles[name], color=colour, lw=1.1, label=name.capitalize())
    axes.set(title="QT against RR", xlabel="RR (ms)", ylabel="QT (ms)")
    axes.legend()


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
        axes.legend(fontsize=7)


def draw_strip(
    axes: Axes, recording: Recording, analysis: Analysis, title: str, centre_s: float
) -> None:
    """Two seconds on ECG paper: the first leads that were measured, and the derived one."""
    span = centre_s - _STRIP_S / 2, centre_s + _STRIP_S / 2
    whole = excerpt(recording, analysis.beats, span)
    rows = sorted({0, min(1, len(whole.names) - 1), len(whole.names) - 1})
    piece = Excerpt(whole.start_s, whole.fs, [whole.names[i] for i in rows], whole.traces[rows])
    square = views.square_size(piece, recording.unit)
    traces, zeros = views.stacked(piece, square)
    axes.plot(piece.time_s, traces.T, color=palette.INK, lw=0.6)
    for mark, style in (("qrs_onset_s", "--"), ("t_end_s", "-")):
        times_s = column(analysis.beats, mark)
        for time_s in times_s[within(times_s, span)]:
            axes.axvline(time_s, color=palette.MARK[mark], ls=style, lw=0.7)
    for name, zero in zip(piece.names, zeros, strict=True):
        axes.text(
            span[0] + 0.02,
            zero - 0.2 * square,
            name[:24],
            size=6,
            va="top",
            bbox={"color": "white", "pad": 0.5},
        )
    for axis, step in ((axes.xaxis, 0.2), (axes.yaxis, square)):
        axis.set_major_locator(MultipleLocator(step))
    axes.grid(color=palette.PAPER_MAJOR, lw=0.4)
    axes.tick_params(length=0, labelleft=False, labelbottom=False)
    axes.spines[:].set_visible(False)
    axes.set(
        xlim=span,
        title=f"{title}, {centre_s:.0f} s",
        xlabel=f"Squares: 0.2 s × {square:g} {recording.unit}",
    )
    axes.set_ylim(np.nan_to_num(traces, nan=zeros[0]).min() - square, square / 2)


def draw_spectrum(axes: Axes, parts: tuple[Spectrum, Spectrum]) -> None:
    driven, own = views.qt_spectra(parts)
    for name, colour in zip(("lf", "hf"), palette.PHASE.values(), strict=True):
        axes.axvspan(*BANDS_HZ[name], color=colour, alpha=0.08, lw=0)
    colours = [(palette.MEMORYLESS, 0.7), (palette.QT, 0.35)]
    axes.stackplot(
        driven.x, driven.y, own.y, colors=colours, labels=["Driven by RR", "Not driven by RR"]
    )
    axes.set(
        title="The spectrum of QT",
        xlabel="Frequency (Hz); LF and HF shaded",
        ylabel="Power (ms²/Hz)",
    )
    axes.set(xlim=(0, driven.x[-1]), ylim=(0, views.spectrum_top(driven, own)))
    axes.legend(fontsize=7)
