"""The overall lag, stretch by stretch, over a long recording."""

from qtlag import phrases
from qtlag.lag.analysis import Analysis
from qtlag.report import palette

from .style import Figure, axis, clock_axis, figure_under_legend, instants, line, message, tint


def lag_course_figure(analysis: Analysis) -> Figure:
    """A step for each stretch, in its interval. A stretch without a usable lag is a gap."""
    time_s: list[float] = []
    lag_s: list[float | None] = []
    outline_time_s: list[float] = []
    outline_s: list[float | None] = []
    for local in analysis.lag_course:
        if local.lag.usable and local.lag.ci_s:
            (start, end), (low, high) = local.span_s, local.lag.ci_s
            time_s += [start, end, end]
            lag_s += [local.lag.tau_s, local.lag.tau_s, None]
            outline_time_s += [start, end, end, start, start]
            outline_s += [low, low, high, high, None]
    if not time_s:
        return message("No stretch of this recording gives a lag of its own.")
    fill = {"fill": "toself", "fillcolor": tint(palette.MEMORY_FIT, 0.14), "hoverinfo": "skip"}
    traces = [
        line("Lag of the stretch", palette.MEMORY_FIT, 2.5, x=instants(time_s), y=lag_s),
        line("95% interval", "transparent", 0, x=instants(outline_time_s), y=outline_s, **fill),
    ]
    span, overall = analysis.course.series.span_s, analysis.memory_lag("overall")
    if overall.usable:
        name = f"Whole recording, {phrases.whole_seconds(overall.tau_s)}"
        traces.append(line(name, palette.INK, 1, "dot", x=instants(span), y=[overall.tau_s] * 2))
    return figure_under_legend(
        traces,
        simulated=analysis.origin.simulated,
        xaxis=clock_axis(span),
        yaxis=axis("Lag (s)", rangemode="tozero", hoverformat=".0f"),
    )
