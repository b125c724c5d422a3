import datetime
import io
from functools import cache

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from pypdf import PdfReader

import qtlag
from qtlag.delineation.excerpt import Excerpt
from qtlag.report import fonts
from qtlag.report.case import Case
from qtlag.report.pdf import report_pdf
from qtlag.report.reasons import ranked_reasons
from qtlag.report.strips import draw_strip
from qtlag.report.views import stages_s
from qtlag.review import Review
from qtlag.review.edits import anchor, relabel
from tests.report.builders import page_texts


def pages_of(case):
    return PdfReader(io.BytesIO(report_pdf(case))).pages


def text_of(page):
    return " ".join(page.extract_text().split())


def test_page_one_stands_alone(short_test):
    analysis = qtlag.analyze(short_test[0])
    day = datetime.date(2031, 4, 5)
    case = Case("Test $1$", Review(), analysis, short_test[0], "Tired.", day)
    first, second, third = pages_of(case)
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
    in_order = ("Overall lag", "QT/RR slope", "Quality: ", "Exercise lag (τe)", "Memory fit 1")
    assert sorted(in_order, key=text.index) == list(in_order)
    assert f"Laplacian estimator, {result['qt_rr']['model']} law" in text
    assert len(first.images) == 1  # the waterfall
    assert text_of(second).count("25 mm/s") == text_of(second).count("Average of") == 3
    assert "not normal ranges" in text_of(third)
    assert "SHA-256" in text_of(third)
    assert "ublished" not in text + text_of(second) + text_of(third)


def test_page_one_gives_the_doubt_about_a_lag_under_a_good_verdict(data):
    analysis = qtlag.analyze(qtlag.read(data / "stdb/301.hea"))
    first = ranked_reasons(analysis)[0].text
    assert first not in analysis.quality.reasons
    assert f"• {first}" in page_texts(Case("301", Review(), analysis))[0]


def test_the_ecg_is_shown_at_the_stages_of_the_table(beats):
    analysis = qtlag.analyze(beats, peak_window_s=(200, 220))
    times_s = [analysis.moments[name].time_s for name in ("rest", "peak", "recovery_1min")]
    assert list(stages_s(analysis).values()) == times_s
    in_mid_exercise = qtlag.analyze(beats[beats["r_s"].between(500, 900)])
    assert list(stages_s(in_mid_exercise)) == ["Start", "Peak", "End"]


@pytest.mark.parametrize(("height_mv", "gain", "leads"), [(0.3, 40, 3), (2, 10, 2), (6, 5, 1)])
def test_a_strip_is_true_to_the_largest_gain_that_fits(beats, height_mv, gain, leads):
    wave = height_mv / 2 * np.sin(np.arange(2500) / 20)
    piece = Excerpt(0.0, 250.0, ["I", "II", "T-wave lead"], np.tile(wave, (3, 1)))
    width_mm, height_mm = 100, 50
    axes = Figure(figsize=(width_mm / 25.4, height_mm / 25.4)).add_axes((0, 0, 1, 1))
    draw_strip(axes, piece, beats, 5.0, "mV")
    assert axes.get_title("right") == f"25 mm/s · {gain} mm/mV"
    assert [text.get_text() for text in axes.texts] == ["T-wave lead", "I", "II"][:leads]
    assert np.ptp(axes.get_xlim()) == pytest.approx(width_mm / 25)
    drawn_mm = height_mm * np.ptp(axes.lines[0].get_ydata()) / np.ptp(axes.get_ylim())
    assert drawn_mm == pytest.approx(gain * height_mv, rel=0.03)


def test_a_long_note_and_many_edits_are_printed_whole(beats):
    note = " ".join(f"WORD{i}" for i in range(250))
    review = Review(edits=tuple(relabel(r_s, "noisy") for r_s in beats["r_s"][:900:3]))
    analysis = qtlag.analyze(review.corrected(beats))
    first, *rest = page_texts(Case("Long " * 99, review, analysis, note=note))
    assert "WORD0 " in first
    assert "Reviewed by" in first
    assert "WORD249" in " ".join(rest)
    assert " ".join(rest).count("relabelled") == 300


def test_page_one_says_what_was_changed_by_hand(beats):
    review = Review(edits=(anchor(60, 0.35), relabel(beats["r_s"][9], "noisy")))
    analysis = qtlag.analyze(beats[:100], excluded_s=[(20, 30)])
    text = page_texts(Case("Changed", review, analysis))[0]
    assert "1 stretch excluded; 1 T-end anchor set; 1 beat relabelled" in text


def test_a_resting_table_is_reported_without_a_lag(beats):
    text = page_texts(Case("Rest", Review(), qtlag.analyze(beats[:100])))[0]
    assert "No lag to measure" in text
    assert "Overall lag" not in text


def write_font(path, characters):
    """A font in which each of these characters is a triangle."""
    names = {ord(character): f"uni{ord(character):04X}" for character in characters}
    glyphs = [".notdef", *names.values()]
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder(glyphs)
    font.setupCharacterMap(names)
    font.setupGlyf(dict.fromkeys(glyphs, pen.glyph()))
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


@pytest.fixture
def two_fonts(tmp_path, monkeypatch):
    """In place of the machine's fonts: one with only Chinese, and one with only Korean."""
    scripts = {"OnlyChinese": "山田", "OnlyKorean": "김민준"}
    paths = [write_font(tmp_path / f"{name}.ttf", text) for name, text in scripts.items()]
    monkeypatch.setattr(fonts, "_installed", lambda: paths)
    monkeypatch.setattr(fonts, "_family_with", cache(fonts._family_with.__wrapped__))
    monkeypatch.setattr(fontManager, "ttflist", list(fontManager.ttflist))


def test_each_script_is_given_a_font_that_has_it(two_fonts):
    assert fonts.families_for("Иванов") == [fonts.USUAL]
    assert fonts.families_for("山田 김민준") == [fonts.USUAL, "OnlyChinese", "OnlyKorean"]
    assert fonts.families_for("ไทย") == [fonts.USUAL]


def test_a_name_in_another_script_is_printed_in_a_font_that_has_it(beats, two_fonts):
    name = "山田 김민준 Иванов"
    page = pages_of(Case(name, Review(), qtlag.analyze(beats[:100])))[0]
    used = " ".join(font.get_object()["/BaseFont"] for font in page["/Resources"]["/Font"].values())
    assert name in text_of(page)
    assert "OnlyChinese" in used
    assert "OnlyKorean" in used
    assert "LastResort" not in used


def test_plot_gives_a_figure_of_the_series(beats):
    analysis = qtlag.analyze(beats)
    figure = analysis.plot()
    assert isinstance(figure, Figure)
    qt, rate = (axes.lines[0].get_ydata() for axes in figure.axes)
    assert qt[:100].mean() == pytest.approx(1e3 * beats["qt_s"][:25].mean(), abs=2)
    assert rate[:100].mean() == pytest.approx(60 / beats["rr_s"][:25].mean(), abs=2)
    assert "Simulated" in figure.get_suptitle()
    assert figure._repr_png_().startswith(b"\x89PNG")
