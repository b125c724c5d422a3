import datetime
import io
from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

import qtlag
from qtlag.report.case import Case
from qtlag.report.fonts import families_for
from qtlag.report.pdf import report_pdf
from qtlag.report.plots import draw_strip
from qtlag.review import Review
from qtlag.review.edits import anchor, relabel
from tests.conftest import missing


def pages_of(case):
    return PdfReader(io.BytesIO(report_pdf(case))).pages


def text_of(page):
    return " ".join(page.extract_text().split())


def test_page_one_stands_alone(short_test):
    analysis = qtlag.analyze(short_test[0])
    day = datetime.date(2031, 4, 5)
    first, second = pages_of(Case("Test $1$", Review(), analysis, short_test[0], "Tired.", day))
    text, result = text_of(first), analysis.to_dict()
    overall, peak = result["memory_fit"]["overall"], result["moments"]["peak"]
    for part in (
        "Test $1$",
        "2031-04-05",
        "Simulated data",
        f"Overall lag {overall['tau_s']:.0f} s",
        analysis.sentence,
        "Note Tired.",
        f"{peak['qt_ms']:.0f} {peak['qtcf_ms']:.0f} {peak['qtcb_ms']:.0f}",
        "Reviewed by",
    ):
        assert part in text
    assert text.index("Memory fit 1") < text.index("Ramp method (Laplacian)")
    assert len(first.images) == 1  # the waterfall
    assert "not normal ranges" in text_of(second)
    assert "ublished" not in text + text_of(second)


def test_tall_leads_do_not_crowd_a_strip_with_beats(short_test):
    tall = replace(short_test[0], signals=4 * short_test[0].signals)
    axes = Figure(figsize=(2.5, 2)).subplots()
    draw_strip(axes, tall, qtlag.analyze(tall), "Peak", 200)
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    assert right - left <= 3
    square_mv = float(axes.get_xlabel().split()[-2])
    across_px, up_px = axes.bbox.width / (right - left), axes.bbox.height / (top - bottom)
    assert 0.2 * across_px == pytest.approx(square_mv * up_px)


def test_a_long_note_and_many_edits_are_printed_whole(beats):
    note = " ".join(f"WORD{i}" for i in range(250))
    review = Review(edits=tuple(relabel(r_s, "noisy") for r_s in beats["r_s"][:900:3]))
    analysis = qtlag.analyze(review.corrected(beats))
    first, *rest = map(text_of, pages_of(Case("Long " * 99, review, analysis, note=note)))
    assert "WORD0 " in first
    assert "Reviewed by" in first
    assert "WORD249" in " ".join(rest)
    assert " ".join(rest).count("relabelled") == 300


def test_page_one_says_what_was_changed_by_hand(beats):
    review = Review(edits=(anchor(60, 0.35), relabel(beats["r_s"][9], "noisy")))
    analysis = qtlag.analyze(beats[:100], excluded_s=[(20, 30)])
    text = text_of(pages_of(Case("Changed", review, analysis))[0])
    assert "1 stretch excluded; 1 T-end anchor set; 1 beat relabelled" in text


def test_a_resting_table_is_reported_without_a_lag(beats):
    text = text_of(pages_of(Case("Rest", Review(), qtlag.analyze(beats[:100])))[0])
    assert "No lag to measure" in text
    assert "Overall lag" not in text


def test_a_name_in_another_script_is_printed_in_a_font_that_has_it(beats):
    name = "山田 김민준 Иванов"
    if len(families_for(name)) == 1:
        missing("no font has Chinese characters; install Noto Sans CJK")
    page = pages_of(Case(name, Review(), qtlag.analyze(beats[:100])))[0]
    fonts = [font.get_object()["/BaseFont"] for font in page["/Resources"]["/Font"].values()]
    assert name in text_of(page)
    assert not any("LastResort" in font for font in fonts)


def test_plot_gives_a_figure_of_the_series(beats):
    analysis = qtlag.analyze(beats)
    figure = analysis.plot()
    assert isinstance(figure, Figure)
    qt, rate = (axes.lines[0].get_ydata() for axes in figure.axes)
    assert qt[:100].mean() == pytest.approx(1e3 * beats["qt_s"][:25].mean(), abs=2)
    assert rate[:100].mean() == pytest.approx(60 / beats["rr_s"][:25].mean(), abs=2)
    assert "Simulated" in figure.get_suptitle()
    assert figure._repr_png_().startswith(b"\x89PNG")
