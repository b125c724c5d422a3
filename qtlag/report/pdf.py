"""The report on one recording: two A4 pages."""

import textwrap
from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlag import __version__, phrases
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.report import palette, plots, views
from qtlag.report.case import Case
from qtlag.report.facts import facts, review_facts, variability_facts
from qtlag.report.paper import as_pdf
from qtlag.variability.segments import Segment

_A4_IN = (8.27, 11.69)
_LEFT, _RIGHT, _BOTTOM = 0.08, 0.94, 0.05
_LINE = 0.0135
_VERDICT_COLOURS = {"good": "#1b5e2b", "caution": "#8a5d00", "unusable": "#8f2015"}


class _Page:
    """Text and plots, set from the top down."""

    def __init__(self, case: Case, number: int) -> None:
        self.figure, self.y = Figure(_A4_IN), 0.955
        origin = case.analysis.origin
        self.write(_shortened(f"QT lag: {case.name}", 60), size=14, weight="bold", lines=1.9)
        if origin.simulated:
            self.write(
                phrases.simulated_notice(origin.true_lags_s),
                weight="bold",
                color=palette.MEMORY_FIT,
                lines=1.3,
            )
        footer = f"{phrases.NOT_A_DEVICE}   qtlag {__version__}   Page {number} of 2"
        self.figure.text(_LEFT, 0.025, footer, color=palette.MUTED, size=7)

    def write(self, text: str, x: float = _LEFT, lines: float = 1, **style: object) -> None:
        self.figure.text(x, self.y, text, va="top", **style)  # type: ignore[arg-type]
        self.y -= lines * _LINE

    def paragraph(self, text: str, x: float = _LEFT, most: int = 4, **style: object) -> None:
        room = max(min(most, int((self.y - _BOTTOM) / _LINE)), 1)
        for line in textwrap.wrap(
            text, round((_RIGHT - x) * 136), max_lines=room, placeholder=" …"
        ):
            self.write(line, x, 1, **style)

    def table(self, rows: dict[str, str]) -> None:
        for title, text in rows.items():
            if self.y > _BOTTOM:
                self.write(title, lines=0, weight="bold")
                self.paragraph(text, x=0.22, most=24)
                self.y -= 0.2 * _LINE

    def axes(
        self, height: float, count: int = 1, indent: float = 0.04, gap: float = 0.08
    ) -> list[Axes]:
        width = (_RIGHT - _LEFT - indent - gap * (count - 1)) / count
        self.y -= height
        return [
            self.figure.add_axes((_LEFT + indent + i * (width + gap), self.y, width, height))
            for i in range(count)
        ]


def report_pdf(case: Case) -> bytes:
    segments = [segment for segment in case.segments if segment.figures]
    return as_pdf(lambda: [_result_page(case), _evidence_page(case, segments)])


def _result_page(case: Case) -> Figure:
    page, analysis = _Page(case, 1), case.analysis
    page.y -= 0.5 * _LINE
    page.write(
        f"Published method ({ESTIMATORS[analysis.settings.estimator].title})",
        0.29,
        0,
        weight="bold",
    )
    page.write("Memory fit", 0.65, 1.5, weight="bold")
    for marker, title in phrases.LAG_TITLES.items():
        page.write(title, lines=0, size=10)
        for x, lag in ((0.29, analysis.ramp_lag(marker)), (0.65, analysis.memory_lag(marker))):
            page.write(phrases.with_interval(lag.tau_s, lag.ci_s), x, 0, size=10)
        page.y -= 1.5 * _LINE
    key = " ".join(f"{name}: {text}." for name, text in phrases.METHOD_EXPLANATIONS.items())
    page.paragraph(f"{key} {phrases.INTERVALS}", color=palette.MUTED)
    page.y -= _LINE
    quality = analysis.quality
    page.write(
        f"Verdict: {quality.verdict}",
        size=11,
        weight="bold",
        color=_VERDICT_COLOURS[quality.verdict],
        lines=1.5,
    )
    for reason in (*quality.reasons, *quality.notes, *analysis.origin.warnings)[:12]:
        page.write("•", lines=0)
        page.paragraph(reason, x=_LEFT + 0.015, most=2)
    page.y -= 2.5 * _LINE
    room = min(page.y - 0.29, 0.42)
    (qt,) = page.axes(0.72 * room)
    page.y -= _LINE
    plots.draw_series(qt, page.axes(0.25 * room)[0], analysis)
    page.y -= 3.6 * _LINE
    page.table(facts(analysis))
    return page.figure


def _evidence_page(case: Case, segments: list[Segment]) -> Figure:
    page, analysis = _Page(case, 2), case.analysis
    if case.recording:
        page.write("Marked beats: QRS onset dashed, T end solid.", color=palette.MUTED, lines=2.6)
        strips = page.axes(0.19, 3, indent=0, gap=0.02)
        for axes, (title, time_s) in zip(strips, views.moments_s(analysis).items(), strict=True):
            plots.draw_strip(axes, case.recording, analysis, title, time_s)
        page.y -= 2 * _LINE
    drawings: list[Callable[[Axes], None]] = []
    if analysis.course.transitions:
        drawings += [
            partial(draw, analysis=analysis) for draw in (plots.draw_loop, plots.draw_costs)
        ]
    if segments and segments[0].parts:
        drawings.append(partial(plots.draw_spectrum, parts=segments[0].parts))
    if drawings:
        page.y -= 2 * _LINE
        for draw, axes in zip(drawings, page.axes(0.17, len(drawings)), strict=True):
            draw(axes)
        page.y -= 4 * _LINE
    page.table(variability_facts(segments) | review_facts(case))
    return page.figure


def _shortened(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1]}…"
