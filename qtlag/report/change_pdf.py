"""The one-page report on two tests of one person."""

from matplotlib.figure import Figure

from qtlag import __version__, phrases
from qtlag.report import palette, plots
from qtlag.report.change import COLOURS, HEADINGS, TwoTests
from qtlag.report.pages import BODY, BOTTOM, SMALL, STRONG, Pages, Style
from qtlag.report.paper import as_pdf

_TITLE, _ANSWER = Style(14, "bold"), Style(11, "bold")
_GAP, _HEADING, _AXIS = 8.0, 22.0, 30.0
_SHARES = 0.3, 0.22, 0.48
"""Of the room that the text leaves: for QT, for heart rate and for the loops."""
_DASHES = {"Before": "--", "After": "-"}


def change_pdf(tests: TwoTests) -> bytes:
    return as_pdf(lambda: _page(tests))


def _page(tests: TwoTests) -> list[Figure]:
    date = f"Report of {tests.after.date.isoformat()}"
    pages = Pages([("QT lag: did it change?", _TITLE), (date, BODY.coloured(palette.MUTED))])
    for title, case in tests.cases.items():
        facts = ["Simulated data"] * case.analysis.origin.simulated
        facts += [f"Quality: {case.analysis.quality.label.lower()}"]
        if case.changes:
            facts.append(f"Changed by hand: {case.changes}")
        pages.paragraph(f"{title}: {case.name}", STRONG.coloured(COLOURS[title]), most_lines=1)
        pages.paragraph(f"{'. '.join(facts)}.", most_lines=2)
    pages.y += _GAP
    pages.paragraph(tests.sentence, _ANSWER)
    for note in tests.notes:
        pages.paragraph(note, most_lines=3)
    pages.y += _GAP
    pages.table(HEADINGS, tests.table, [1.1, 1.2, 1.25, 1.15, 0.95])
    pages.y += _GAP / 2
    pages.paragraph(tests.key, SMALL)
    _plots(pages, tests)
    return pages.with_footer(f"{phrases.NOT_A_DEVICE}   qtlag {__version__}")


def _plots(pages: Pages, tests: TwoTests) -> None:
    room = BOTTOM - pages.y - 2 * (_HEADING + _AXIS) - _GAP
    stacked = []
    for share, space in zip(_SHARES, (_HEADING, _GAP, _AXIS + _HEADING), strict=True):
        pages.y += space
        stacked += pages.axes(share * room)
    qt, rate, loops = stacked
    for title, trend in tests.trends.items():
        curves = (
            (qt, trend.time_s, trend.qt_ms),
            (rate, trend.time_s, trend.heart_rate_bpm),
            (loops, trend.rr_ms, trend.qt_ms),
        )
        for axes, x, y in curves:
            axes.plot(x, y, _DASHES[title], color=COLOURS[title], lw=0.9, label=title)
    qt.set(title="QT and heart rate", ylabel="QT (ms)")
    qt.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    rate.set_ylabel("Rate (bpm)")
    loops.set(title="QT against RR", xlabel="RR (ms)", ylabel="QT (ms)")
    analyses = [case.analysis for case in tests.cases.values()]
    plots.set_time_axis([qt, rate], max(analyses, key=lambda a: a.course.series.span_s[1]))
    for axes in (qt, rate):
        axes.set_xlim(left=min(analysis.course.series.span_s[0] for analysis in analyses))
