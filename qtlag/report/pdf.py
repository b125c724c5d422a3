"""The report on one recording. Page one stands alone, and the rest is the evidence for it."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlag import __version__, phrases
from qtlag.delineation.excerpt import average_beat, averaged_span, excerpt
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.codes import Code
from qtlag.lag.estimate import UNUSABLE
from qtlag.lag.wording import headline, phase_key, phase_table, quality_in_words
from qtlag.recording import Recording
from qtlag.report import context, palette, plots, stages, strips, views
from qtlag.report.case import Case
from qtlag.report.facts import facts, review_facts, variability_facts
from qtlag.report.pages import BODY, BOTTOM, LEFT, RIGHT, SMALL, STRONG, Pages, Style, wrapped
from qtlag.report.paper import as_pdf
from qtlag.report.reasons import ranked_reasons
from qtlag.variability.segments import Segment

_TITLE, _ANSWER, _VERDICT = Style(14, "bold"), Style(17, "bold", palette.QT), Style(10, "bold")
_FIRST_REASONS, _REASON_LINES, _NOTE_LINES = 3, 3, 6
"""What page one has room for. Whatever is longer stands in full on the later pages."""

_GAP = 8.0
_BULLETED = RIGHT - LEFT - _GAP
_LEGEND, _TIME_AXIS, _SIGNATURE = 18.0, 30.0, 34.0
_TALLEST_TREND = 400.0
_STRIP_WIDTH, _STRIP_HEIGHT = 23 * strips.SQUARE_PT, 10 * strips.SQUARE_PT
_AVERAGE_WIDTH, _PLOT_HEIGHT = 152.0, 105.0
_LEAST_TEXT = 120.0
"""With less room than this under the plots, the facts start on a new page."""


def report_pdf(case: Case) -> bytes:
    segments = [segment for segment in case.segments if segment.figures]
    return as_pdf(lambda: _pages(case, segments))


def _pages(case: Case, segments: list[Segment]) -> list[Figure]:
    analysis, origin = case.analysis, case.analysis.origin
    heading = [
        (f"QT lag: {case.name}", _TITLE),
        (f"Report of {case.date.isoformat()}", BODY.coloured(palette.MUTED)),
    ]
    if origin.simulated:
        notice = phrases.simulated_notice(origin.true_lags_s)
        heading.append((notice, STRONG.coloured(palette.MEMORY_FIT)))
    pages = Pages(heading)
    _answer(pages, analysis)
    _reasons(pages, analysis)
    _note(pages, case)
    _phase_lags(pages, analysis)
    _stages(pages, analysis)
    _trend(pages, case)
    _signature(pages)
    pages.turn()
    if case.recording:
        _marked_beats(pages, analysis, case.recording)
    _diagnostics(pages, analysis, segments)
    pages.need(_LEAST_TEXT)
    pages.facts(_remarks(case) | variability_facts(segments) | facts(analysis))
    if any(analysis.ramp_lag(phase).usable for phase in PHASES):
        _context(pages)
    pages.facts(review_facts(case))  # last, because the edits may run on for pages
    return pages.with_footer(f"{phrases.NOT_A_DEVICE}   qtlag {__version__}")


def _answer(pages: Pages, analysis: Analysis) -> None:
    quality = analysis.quality
    colour = palette.MUTED if quality.verdict == UNUSABLE else palette.QT
    for (label, text), style in zip(headline(analysis).items(), (_ANSWER, _VERDICT), strict=False):
        pages.paragraph(f"{label} {text}", style.coloured(colour))
    colour = palette.MUTED if quality.no_lag else palette.VERDICT[quality.verdict]
    pages.paragraph(quality_in_words(quality), _VERDICT.coloured(colour))
    pages.paragraph(analysis.sentence)
    if headline(analysis):
        pages.paragraph(f"{context.OVERALL} {context.BETWEEN_DAYS}", SMALL)
    pages.y += _GAP


def _phase_lags(pages: Pages, analysis: Analysis) -> None:
    if rows := phase_table(analysis):
        pages.table(rows[0], rows[1:], [0.6, 1, 1, 1])
        pages.paragraph(phase_key(analysis), SMALL)
        pages.y += _GAP


def _all_reasons(analysis: Analysis) -> list[str]:
    """The page's first reason leads. Then come the verdict's and the file's, before the lags'."""
    ranked = [reason.text for reason in ranked_reasons(analysis)]
    texts = (*ranked[:1], *analysis.quality.reasons, *analysis.origin.warnings, *ranked)
    return list(dict.fromkeys(texts))


def _reasons(pages: Pages, analysis: Analysis) -> None:
    reasons = _all_reasons(analysis)
    for reason in reasons[:_FIRST_REASONS]:
        pages.put("•")
        pages.paragraph(reason, x=LEFT + _GAP, most_lines=_REASON_LINES)
    if len(reasons) > _FIRST_REASONS:
        pages.paragraph(
            f"And {len(reasons) - _FIRST_REASONS} more, under “Further reasons”.",
            SMALL,
            LEFT + _GAP,
        )
    pages.y += _GAP * bool(reasons)


def _note(pages: Pages, case: Case) -> None:
    for title, text in (("Changed by hand", case.changes), ("Note", case.note)):
        if text:
            pages.paragraph(title, STRONG)
            pages.paragraph(text, most_lines=_NOTE_LINES)
            pages.y += _GAP


def _stages(pages: Pages, analysis: Analysis) -> None:
    shown = stages.shown_stages(analysis)
    if rows := list(stages.stage_rows(shown).values()):
        pages.table(stages.HEADINGS, rows, [1.2, 0.6, 1, 1, 1, 1, 1])
        if caveat := stages.paced_caveat(analysis):
            pages.paragraph(caveat)
        pages.paragraph(stages.stages_key(shown), SMALL)
        pages.y += _GAP


def _trend(pages: Pages, case: Case) -> None:
    """It takes the room that the text above has left."""
    drawings: dict[Callable[[Axes, Analysis], None], float] = {
        plots.draw_qt: 4,
        plots.draw_heart_rate: 1.6,
    }
    if case.recording:
        drawings[partial(plots.draw_waterfall, recording=case.recording)] = 3.6
    pages.y += _LEGEND
    room = BOTTOM - _SIGNATURE - _TIME_AXIS - pages.y - _GAP * len(drawings)
    unit = min(room, _TALLEST_TREND) / sum(drawings.values())
    stacked = []
    for draw, share in drawings.items():
        stacked += pages.axes(unit * share)
        draw(stacked[-1], case.analysis)
        pages.y += _GAP
    plots.set_time_axis(stacked, case.analysis)


def _signature(pages: Pages) -> None:
    for title, start, end in (("Reviewed by", 0, 0.4), ("Signature", 0.44, 0.76), ("Date", 0.8, 1)):
        left, right = (LEFT + share * (RIGHT - LEFT) for share in (start, end))
        pages.y = BOTTOM - BODY.line
        pages.rule(left, right)
        pages.y += 2
        pages.put(title, SMALL, left)


def _marked_beats(pages: Pages, analysis: Analysis, recording: Recording) -> None:
    pages.paragraph("Marked beats: QRS onset dashed, T end solid.", SMALL)
    beats, unit, excluded_s = analysis.beats, recording.unit, analysis.settings.excluded_s
    for title, time_s in views.stages_s(analysis).items():
        pages.y += _LEGEND + _STRIP_HEIGHT
        piece = excerpt(recording, beats, averaged_span(time_s))
        paper = pages.axes_at(LEFT, _STRIP_WIDTH, _STRIP_HEIGHT)
        paper.set_title(f"{title}, {phrases.clock(time_s)}")
        strips.draw_strip(paper, piece, beats, time_s, unit)
        beside = pages.axes_at(RIGHT - _AVERAGE_WIDTH, _AVERAGE_WIDTH, _STRIP_HEIGHT)
        average = average_beat(piece, beats, time_s, excluded_s)
        other_s = views.other_end_s(average, beats, time_s, excluded_s)
        strips.draw_average(beside, average, other_s, views.shown_unit(piece, unit))
        pages.y += _LEGEND


def _diagnostics(pages: Pages, analysis: Analysis, segments: list[Segment]) -> None:
    drawings: list[Callable[[Axes], None]] = []
    if analysis.course.transitions:
        drawings += [
            partial(draw, analysis=analysis) for draw in (plots.draw_loop, plots.draw_costs)
        ]
    if segments and segments[0].parts:
        drawings.append(partial(plots.draw_spectrum, parts=segments[0].parts))
    if drawings:
        pages.need(_LEGEND + _PLOT_HEIGHT + _TIME_AXIS)
        pages.y += _LEGEND
        for draw, axes in zip(drawings, pages.axes(_PLOT_HEIGHT, len(drawings)), strict=True):
            draw(axes)
        pages.y += _TIME_AXIS + _GAP


def _remarks(case: Case) -> dict[str, str]:
    """What page one had no room for: further reasons, the ramp method's, and a long note."""
    analysis = case.analysis
    reasons = _all_reasons(analysis)
    shown = [
        r for r in reasons[:_FIRST_REASONS] if len(wrapped(r, BODY, _BULLETED)) <= _REASON_LINES
    ]
    gravest = [
        reason.text
        for phase in PHASES
        for place, reason in enumerate(analysis.ramp_lag(phase).reasons)
        if place == 0 or reason.code == Code.METHODS_DIFFER
    ]
    rows = {
        "Further reasons": [reason for reason in reasons if reason not in shown],
        "Ramp method lags": [text for text in gravest if text not in reasons],
        "Remarks": [note for note in analysis.notes if note not in reasons],
    }
    joined = {title: _each_sentence_once(texts) for title, texts in rows.items() if texts}
    return joined | ({"Note": case.note} if len(wrapped(case.note, BODY)) > _NOTE_LINES else {})


def _each_sentence_once(texts: list[str]) -> str:
    """Faults that share a remedy stand together, and the remedy follows the last of them."""
    faults_by_remedy = defaultdict(list)
    for text in dict.fromkeys(texts):
        fault, *remedy = re.split(r"(?<=\.) ", text, maxsplit=1)
        faults_by_remedy["".join(remedy)].append(fault)
    return " ".join(" ".join([*faults, remedy]) for remedy, faults in faults_by_remedy.items())


def _context(pages: Pages) -> None:
    """The papers' figures for the ramp method's τe and τr."""
    pages.y += _GAP
    pages.need((len(context.GROUP_FIGURES) + 4) * BODY.line)
    headings = (context.TITLE, *context.HEADINGS[1:])
    pages.table(headings, context.GROUP_FIGURES, [2.2, 1, 1, 1.4])
    pages.paragraph(f"{context.CAVEAT} {context.SOURCES}", SMALL)
    pages.y += _GAP
