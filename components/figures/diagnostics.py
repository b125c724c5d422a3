"""The plots that show how well the method fits one recording."""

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
    evenly,
    figure_under_legend,
    label,
    line,
    message,
    packed,
    tint,
    upright,
)

_NO_LAG = "The ramp method gives no lag here, so there is nothing to show."


def loop_figure(analysis: Analysis) -> Figure:
    curves = views.qt_rr_loop(analysis)
    if not curves or not analysis.course.transitions:
        return message(_NO_LAG)
    styles = {
        phase: (phase.capitalize(), colour, 1.8, DASHES[phase])
        for phase, colour in palette.PHASE.items()
    }
    styles["law"] = f"{analysis.settings.model.capitalize()} law", palette.MEMORYLESS, 2, "dot"
    traces = [
        line(*styles[name], x=packed(curve.x), y=packed(curve.y)) for name, curve in curves.items()
    ]
    return figure_under_legend(
        traces,
        simulated=analysis.origin.simulated,
        xaxis=axis("RR (ms)", hoverformat=".0f"),
        yaxis=axis("QT (ms)", hoverformat=".0f"),
    )


def cost_figure(analysis: Analysis) -> Figure:
    curves = views.cost_curves_ms(analysis)
    if not curves:
        return message(_NO_LAG)
    traces = [
        line(
            f"{phase.capitalize()}, {ESTIMATORS[estimator].title}",
            palette.PHASE[phase],
            1.8,
            DASHES[estimator],
            x=packed(curve.x),
            y=packed(curve.y),
        )
        for (estimator, phase), curve in curves.items()
    ]
    lags = [lag for lag in (analysis.exercise, analysis.recovery) if lag.tau_s is not None]
    return figure_under_legend(
        traces,
        simulated=analysis.origin.simulated,
        xaxis=axis("Lag τ (s)", hoverformat=".1f"),
        yaxis=axis("Mismatch (ms)", rangemode="tozero", hoverformat=".1f"),
        shapes=[upright(lag.tau_s or 0.0, palette.PHASE[lag.phase]) for lag in lags],
    )


def shifted_figure(analysis: Analysis) -> Figure:
    """One panel for each ramp."""
    series, traces, titles = analysis.course.series, [], []
    axes: Part = {}
    lags = [
        (lag, lag.ramp_s, lag.tau_s)
        for lag in (analysis.exercise, analysis.recovery)
        if lag.ramp_s and lag.tau_s is not None
    ]
    if not lags:
        return message(_NO_LAG)
    for i, (lag, ramp_s, tau_s) in enumerate(lags):
        suffix, ramp = str(i + 1) if i else "", series.samples(ramp_s)
        late_s = np.interp(series.time_s[ramp] + tau_s, series.time_s, series.qt_s, np.nan, np.nan)
        for name, colour, width, dash, values in (
            (
                "Memoryless QT",
                palette.MEMORYLESS,
                1,
                "solid",
                analysis.course.memoryless_qt_s[ramp],
            ),
            ("QT", tint(palette.QT, 0.45), 1, "dot", series.qt_s[ramp]),
            ("QT, moved back by τ", palette.QT, 2.2, "solid", late_s),
        ):
            along = {
                **evenly(ramp_s[0], 1 / SERIES_FS),
                "xaxis": f"x{suffix}",
                "legendgroup": name,
            }
            traces.append(
                line(name, colour, width, dash, y=packed(1e3 * values), showlegend=not i, **along)
            )
        domain = [i / len(lags) + 0.02 * i, (i + 1) / len(lags) - 0.02 * (len(lags) - 1 - i)]
        axes[f"xaxis{suffix}"] = clock_axis(ramp_s, domain=domain, nticks=5)
        titles.append(
            label(
                lag.phase.capitalize(),
                sum(domain) / 2,
                1,
                palette.PHASE[lag.phase],
                xref="paper",
                yanchor="top",
            )
        )
    return figure_under_legend(
        traces,
        simulated=analysis.origin.simulated,
        stamp_below_px=28,
        annotations=titles,
        yaxis=axis("QT (ms)", hoverformat=".0f"),
        **axes,
    )


def residual_figure(analysis: Analysis) -> Figure:
    fit, shape = analysis.basis.memory, analysis.noise_shape
    if fit is None or shape is None:
        return message("There is no memory fit, and so no residuals.")
    residuals_ms = 1e3 * fit.residuals_s
    middle, reach = float(np.median(residuals_ms)), 5 * robust_sd(residuals_ms) + 0.01
    counts, edges = np.histogram(residuals_ms, 51, (middle - reach, middle + reach))
    centres, grid = (edges[1:] + edges[:-1]) / 2, np.linspace(edges[0], edges[-1], 301)
    per_density = len(residuals_ms) * (edges[1] - edges[0])
    curves = {
        "ls": stats.norm.pdf(grid, residuals_ms.mean(), 1e3 * shape.gaussian_sd_s),
        "le": stats.laplace.pdf(grid, middle, 1e3 * shape.laplacian_scale_s),
    }
    bars: Part = {
        "type": "bar",
        "name": "Beats",
        "x": packed(centres),
        "y": packed(counts),
        "marker": {"color": palette.AXIS},
    }
    traces = [
        line(
            ESTIMATORS[name].title + (" (fits better)" if name == shape.estimator else ""),
            palette.ESTIMATOR[name],
            2,
            DASHES[name],
            x=packed(grid),
            y=packed(per_density * density),
        )
        for name, density in curves.items()
    ]
    return figure_under_legend(
        [bars, *traces],
        simulated=analysis.origin.simulated,
        bargap=0.06,
        hovermode=False,
        xaxis=axis("QT less the memory fit (ms)"),
        yaxis=axis("Beats"),
    )
