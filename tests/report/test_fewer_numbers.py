"""The summary, the notebook's view and the PDF give each number once, and none that is unusable."""

import io
import re
from hashlib import sha256

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import qtlag
from qtlag.lag.ramps.laws import LAWS
from qtlag.report.case import Case
from qtlag.report.exports import EXPORTS
from qtlag.report.facts import facts
from qtlag.report.summary import summary
from qtlag.review import Review
from tests.report.builders import page_texts


def export(analysis, name):
    return EXPORTS[name].make(Case("Test", Review(), analysis))


def printed(analysis):
    """The text of the summary and of the PDF, each on one line."""
    pages = page_texts(Case("Test", Review(), analysis))
    return " ".join(summary(analysis).split()), " ".join(pages)


def level(bpm, qt_s, count=400):
    rng = np.random.default_rng(0)
    rr_s = 60 / bpm + rng.normal(0, 0.002, count)
    qt_s = qt_s + rng.normal(0, 0.0003, count)
    return pd.DataFrame({"r_s": np.cumsum(rr_s), "rr_s": rr_s, "qt_s": qt_s})


def test_the_sentence_has_the_overall_lag_the_slope_and_the_quality(beats):
    assert re.fullmatch(
        r"Simulated data: QT lags heart rate by \d+ s \(\d+ to \d+\) overall, with a QT/RR slope of "
        r"0\.\d\d \(.{12}\) at \d+ bpm \(memory fit, 95% intervals\)\. Quality: good\.",
        qtlag.analyze(beats).sentence,
    )


def test_no_lag_of_an_unusable_recording_is_printed(data):
    analysis = qtlag.analyze(data / "real/146_2_ecg.hea")
    rows = [analysis.under(model=model).measures() for model in LAWS]
    lags = pd.concat(rows).query("unit == 's' and verdict == 'unusable'")["value"].dropna()
    assert len(lags) > 4
    pages = PdfReader(io.BytesIO(export(analysis, "report.pdf"))).pages
    pdf = " ".join(page.extract_text() for page in pages)
    for text in (summary(analysis), pdf, analysis._repr_html_()):
        own = " ".join(text.split()).replace("−", "-")
        for lag_s in lags:
            assert not re.search(rf"(?<![\d.:-]){lag_s:.0f}( s \(| s;| s /| / )", own)
        assert "by law" not in own


def test_an_unusable_lag_is_withheld_beside_a_usable_one(beats):
    analysis = qtlag.analyze(beats, exercise_ramp_s=(500, 510))
    assert analysis.exercise.tau_s is not None
    assert (analysis.exercise.verdict, analysis.recovery.verdict != "unusable") == (
        "unusable",
        True,
    )
    for pair in facts(analysis)["τe / τr by law"].split("; "):
        assert re.search(r" (unusable|–) / ", pair)
    for text in printed(analysis):
        assert re.search(r"Ramp method unusable \d+ s \(.*? unusable Memory fit", text)


def test_one_peak_rate_is_given(beats):
    for text in printed(qtlag.analyze(beats)):
        tabled = re.search(r"Peak \d+:\d\d (\d+) ", text)[1]
        assert f"to {tabled} bpm in the test" in text


@pytest.mark.parametrize("excluded_s", [[], [(40, 70)]])
def test_a_recording_without_rest_gives_its_rate_and_qt(excluded_s):
    for text in printed(qtlag.analyze(level(220, 0.22), excluded_s=excluded_s)):
        assert "Whole recording – 220 – 220 339 421" in text


def test_a_ventricular_paced_qt_carries_its_caveat():
    table = level(70, 0.46)
    assert "ventricle is paced" not in summary(qtlag.analyze(table))
    for text in printed(qtlag.analyze(table.assign(paced_ventricle=1))):
        assert re.search(r"Rest \S+ 70 – 460 \d+ \d+ The ventricle is paced in 400 of 400", text)


def test_beats_of_another_shape_are_not_counted_as_noisy():
    table = level(70, 0.4).assign(label="normal", widened=0)
    table.loc[100:149, "label"] = "noisy"
    table.loc[100:139, "widened"] = 1
    counts = "350 normal, 0 ectopic, 10 noisy, 40 of another shape"
    assert facts(qtlag.analyze(table))["Beats"].startswith(counts)


def test_the_fit_is_not_drawn_across_a_gap(beats):
    axes = qtlag.analyze(beats[~beats["r_s"].between(500, 600)]).plot().axes[0]
    time_s, fit_ms = next(x for x in axes.lines if x.get_label() == "Memory fit").get_data()
    assert np.isnan(np.interp(550, time_s, fit_ms))
    assert np.isfinite(np.interp([450, 650], time_s, fit_ms)).all()


def test_a_level_qt_is_not_magnified():
    low, high = qtlag.analyze(level(70, 0.4)).plot().axes[0].get_ylim()
    assert (low, high) == pytest.approx((380, 420), abs=1)


def test_the_beats_csv_marks_excluded_beats_and_reads_back_the_same(beats, tmp_path):
    read_back = []
    for excluded_s in ([], [(300, 360)]):
        path = tmp_path / f"{len(excluded_s)}.csv"
        path.write_bytes(export(qtlag.analyze(beats, excluded_s=excluded_s), "beats.csv"))
        read_back.append(qtlag.analyze(path))
    written = pd.read_csv(path)
    assert list(written["excluded"]) == list(written["r_s"].between(300, 360))
    pd.testing.assert_frame_equal(*(result.beats for result in read_back))
    assert read_back[1].origin.warnings == read_back[0].origin.warnings


def test_given_marks_are_named(short_test, tmp_path):
    recording, truth = short_test
    path = tmp_path / "Surname.csv"
    truth.to_csv(path, index=False)
    for text in printed(qtlag.analyze(recording, marks=path)):
        assert "(given marks, memory fit" in text
        assert re.search(
            rf"Marks given with the ECG: .*{sha256(path.read_bytes()).hexdigest()[:8]}", text
        )
        assert "Surname" not in text
