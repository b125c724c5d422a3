"""Two tests of one person, on the same axes."""

from qtlag.arrays import FloatArray
from qtlag.report.change import COLOURS, TwoTests

from .style import Figure, Part, axis, clock_axis, evenly_spaced, figure, line

_DASHES = {"Before": "dot", "After": "solid"}


def _curve(title: str, y: FloatArray, **options: object) -> Part:
    return line(title, COLOURS[title], 1.6, _DASHES[title], y=y, legendgroup=title, **options)


def trends(tests: TwoTests) -> Figure:
    """QT above heart rate, each test from its own start."""
    traces = []
    for title, trend in tests.trends.items():
        first_s, last_s = trend.time_s[[0, -1]]
        times = evenly_spaced(first_s, (last_s - first_s) / max(len(trend.time_s) - 1, 1))
        traces += [
            _curve(title, trend.qt_ms, **times),
            _curve(title, trend.heart_rate_bpm, yaxis="y2", showlegend=False, **times),
        ]
    end_s = max(trend.time_s[-1] for trend in tests.trends.values())
    return figure(
        traces,
        simulated=tests.simulated,
        xaxis=clock_axis((0, end_s), anchor="y2"),
        yaxis=axis("QT (ms)", domain=[0.44, 1], hoverformat=".0f"),
        yaxis2=axis("Rate (bpm)", domain=[0, 0.38], hoverformat=".0f"),
    )


def loops(tests: TwoTests) -> Figure:
    return figure(
        [_curve(title, trend.qt_ms, x=trend.rr_ms) for title, trend in tests.trends.items()],
        simulated=tests.simulated,
        xaxis=axis("RR (ms)", hoverformat=".0f"),
        yaxis=axis("QT (ms)", hoverformat=".0f"),
    )
