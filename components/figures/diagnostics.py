"""The plots that show how well the method fits one recording."""

from typing import Any

import numpy as np
from scipy import stats

from qtlag.arrays import robust_sd
from qtlag.lag.analysis import Analysis
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.series import SERIES_FS
from qtlag.report import palette, views

from .style import (
    DASHES,
    Figure,
    Part,
    axis,
    clock_axis,
    evenly_spaced,
    figure_under_legend,
    label,
    line,
    message,
    packed,
    tint,
    vertical_line,
)

_NO_LAG = "The ramp method gives no lag here, so there is nothing to show."


def loop_figure(analysis: Analysis) -> Figure:
    """QT against RR: the hysteresis loop, and the law without memory."""
    curves = views.qt_rr_loop(analysis)
    if not curves or not analysis.course.transitions:
        return message(_NO_LAG)
    styles = {
        phase: (phase.capitalize(), colour, 1.8, DASHES[phase])
        for phase, colour in palette.PHASE.items()
    }
    styles["law"] = f"{analysis.settings.model.capitalize()} law", palette.MEMORYLESS, 2, "dot"
    return figure_under_legend(
        [line(*styles[name], x=curve.x, y=curve.y) for name, curve in curves.items()],
        simulated=analysis.origin.simulated,
        xaxis=axis("RR (ms)", hoverformat=".0f"),
        yaxis=axis("QT (ms)", hoverformat=".0f"),
    )


def cost_figure(analysis: Analysis) -> Figure:
    """What each estimator minimises, at each candidate lag."""
    curves = views.cost_curves_ms(analysis)
    if not curves:
        return message(_NO_LAG)
    traces = []
    for (estimator, phase), curve in curves.items():
        name = f"{phase.capitalize()}, {ESTIMATORS[estimator].title}"
        traces.append(
            line(name, palette.PHASE[phase], 1.8, DASHES[estimator], x=curve.x, y=curve.y)
        )
    lags = [lag for lag in (analysis.exercise, analysis.recovery) if lag.tau_s is not None]
    return figure_under_legend(
        traces,
        simulated=analysis.origin.simulated,
        xaxis=axis("Lag τ (s)", hoverformat=".1f"),
        yaxis=axis("Mismatch (ms)", rangemode="tozero", hoverformat=".1f"),
        shapes=[vertical_line(lag.tau_s or 0.0, palette.PHASE[lag.phase]) for lag in lags],
    )


def shifted_figure(analysis: Analysis) -> Figure:
    """For each ramp, a panel in which QT is moved back by its lag, onto memoryless QT."""
    lags = [
        (lag.phase, lag.ramp_s, lag.tau_s)
        for lag in (analysis.exercise, analysis.recovery)
        if lag.ramp_s and lag.tau_s is not None
    ]
    if not lags:
        return message(_NO_LAG)
    series, memoryless_s = analysis.course.series, analysis.course.memoryless_qt_s
    domains = [[0, 0.48], [0.52, 1]] if len(lags) == 2 else [[0.0, 1.0]]
    traces, titles = [], []
    axes: dict[str, Any] = {}
    for (phase, ramp_s, tau_s), domain, suffix in zip(lags, domains, ("", "2"), strict=False):
        ramp = series.samples(ramp_s)
        moved_s = np.interp(series.time_s[ramp] + tau_s, series.time_s, series.qt_s, np.nan, np.nan)
        curves = [
            line("Memoryless QT", palette.MEMORYLESS, 1, y=1e3 * memoryless_s[ramp]),
            line("QT", tint(palette.QT, 0.45), 1, "dot", y=1e3 * series.qt_s[ramp]),
            line("QT, moved back by τ", palette.QT, 2.2, y=1e3 * moved_s),
        ]
        panel = evenly_spaced(ramp_s[0], 1 / SERIES_FS) | {"xaxis": f"x{suffix}"}
        traces += [c | panel | {"legendgroup": c["name"], "showlegend": not suffix} for c in curves]
        axes[f"xaxis{suffix}"] = clock_axis(ramp_s, domain=domain, nticks=5)
        title = label(phase.capitalize(), sum(domain) / 2, 1, palette.PHASE[phase])
        titles.append(title | {"xref": "paper", "yanchor": "top"})
    return figure_under_legend(
        traces,
        simulated=analysis.origin.simulated,
        annotations=titles,
        yaxis=axis("QT (ms)", hoverformat=".0f"),
        **axes,
    )


def residual_figure(analysis: Analysis) -> Figure:
    """The memory fit's residuals, under the Gaussian and the Laplacian density that fit them."""
    fit, shape = analysis.basis.memory, analysis.noise_shape
    if fit is None or shape is None:
        return message("There is no memory fit, and so no residuals.")
    residuals_ms = 1e3 * fit.residuals_s
    middle, reach = float(np.median(residuals_ms)), 5 * robust_sd(residuals_ms) + 0.01
    counts, edges = np.histogram(residuals_ms, 51, (middle - reach, middle + reach))
    centres, grid = (edges[1:] + edges[:-1]) / 2, np.linspace(edges[0], edges[-1], 301)
    per_density = len(residuals_ms) * (edges[1] - edges[0])
    densities = {
        "ls": stats.norm.pdf(grid, residuals_ms.mean(), 1e3 * shape.gaussian_sd_s),
        "le": stats.laplace.pdf(grid, middle, 1e3 * shape.laplacian_scale_s),
    }
    bars = {"type": "bar", "name": "Beats", "x": packed(centres), "y": packed(counts)}
    traces: list[Part] = [{**bars, "marker": {"color": palette.AXIS}}]
    for name, density in densities.items():
        title = ESTIMATORS[name].title + (" (fits better)" if name == shape.estimator else "")
        colour = palette.ESTIMATOR[name]
        traces.append(line(title, colour, 2, DASHES[name], x=grid, y=per_density * density))
    return figure_under_legend(
        traces,
        simulated=analysis.origin.simulated,
        bargap=0.06,
        hovermode=False,
        xaxis=axis("QT less the memory fit (ms)"),
        yaxis=axis("Beats"),
    )
