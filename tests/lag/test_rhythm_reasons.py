import numpy as np
import pytest

import qtlag
from qtlag import phrases
from qtlag.rhythm import after_dropped_beat, beside_dropped_beats

BLOCKS = {
    "Mobitz II, 4 to 3": [1, 1, 2],
    "Mobitz II, 3 to 2": [1, 2],
    "Mobitz II, now and then": [1, 1, 1, 1, 1, 1, 2],
    "two in a row": [1, 1, 1, 3],
    "Wenckebach, 4 to 3": [1.15, 1.05, 1.8],
    "Wenckebach, 5 to 4": [1.2, 1.1, 1.05, 1.65],
}
ECTOPY = {
    "single": [1, 1, 1, 0.65, 1.2],
    "compensated": [1, 1, 1, 0.65, 1.35],
    "trigeminy": [1, 0.7, 1.2],
    "atrial bigeminy": [0.7, 1.15],
    "couplets": [1, 1, 1, 0.6, 0.6, 1.2],
    "breathing": [0.85, 0.9, 1.1, 1.2, 1.1, 0.9],
}


def intervals_s(pattern):
    return 0.7 * np.tile(pattern, 20) * np.random.default_rng(0).normal(1, 0.01, 20 * len(pattern))


@pytest.mark.parametrize("pattern", BLOCKS.values(), ids=BLOCKS)
def test_the_pauses_of_a_block_are_dropped_beats(pattern):
    rr_s = intervals_s(pattern)
    assert (after_dropped_beat(rr_s) == (rr_s > 1.05))[3:-1].all()


@pytest.mark.parametrize("pattern", ECTOPY.values(), ids=ECTOPY)
def test_the_pause_after_an_early_beat_is_not(pattern):
    assert not beside_dropped_beats(np.cumsum(intervals_s(pattern))).any()


@pytest.mark.parametrize(
    ("flag", "span_s", "verdict", "code"),
    [
        ("paced_ventricle", (0, 600), "caution", "paced_ventricle"),
        ("paced_atrium", (0, 600), "caution", "paced_atrium"),
        ("paced_atrium", (60, 90), "good", "paced_atrium"),
        ("widened", (850, 950), "good", "qrs_widened"),
        ("inverted", (1250, 1760), "caution", "qrs_inverted"),
    ],
)
def test_pacing_and_changes_of_shape_are_named_with_their_times(beats, flag, span_s, verdict, code):
    beats[flag] = beats["r_s"].between(*span_s)
    if not flag.startswith("paced"):
        beats.loc[beats[flag], ["label", "qt_s"]] = "noisy", np.nan
    quality = qtlag.analyze(beats).quality
    assert quality.verdict == verdict
    first = (*quality.findings, *quality.remarks)[0]
    assert first.code == code
    assert np.ravel(first.spans_s) == pytest.approx(span_s, abs=1)
    assert f"({phrases.clock_span(first.spans_s[0])})" in first.text


def test_a_second_t_end_is_named_with_its_distance(beats):
    beats["t_end_s"] = beats["r_s"] + beats["qt_s"]
    beats["other_t_end_s"] = beats["t_end_s"] + 0.1
    assert "about 100 ms longer" in qtlag.analyze(beats).quality.reasons[0]
