import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlag

RNG = np.random.default_rng


def between(beats, start, end):
    return beats["r_s"].between(start, end)


def fibrillating(beats):
    rr_s = beats["rr_s"] * RNG(0).uniform(0.7, 1.3, len(beats))
    return beats.assign(rr_s=rr_s, r_s=rr_s.cumsum())


def paced_at_rest(beats):
    rr_s = beats["rr_s"].mask(beats["r_s"] < 150, 0.75)
    return pd.DataFrame({"rr_s": rr_s, "qt_s": beats["qt_s"].to_numpy()})


FAULTS = {
    "rest only": (lambda b: b[between(b, 0, 175)], "unusable", "no exercise ramp"),
    "no rest": (lambda b: b[between(b, 300, 9999)], "caution", "40 s of rest"),
    "no recovery": (lambda b: b[between(b, 0, 790)], "caution", "before heart rate has recovered"),
    "recovery only": (lambda b: b[between(b, 1000, 9999)], "caution", "no exercise ramp"),
    "fibrillation": (fibrillating, "unusable", "fibrillation"),
    "paced": (paced_at_rest, "caution", "pacemaker"),
    "shuffled QT": (
        lambda b: b.assign(qt_s=RNG(0).permutation(b["qt_s"])),
        "unusable",
        "does not shorten",
    ),
    "constant QT": (lambda b: b.assign(qt_s=0.4), "unusable", "does not shorten"),
    "no QT": (lambda b: b.assign(qt_s=np.nan), "unusable", "could not be measured"),
    "QT lost in exercise": (
        lambda b: b.assign(qt_s=b["qt_s"].mask(between(b, 200, 560))),
        "caution",
        "much of the exercise",
    ),
    "QT lost in recovery": (
        lambda b: b.assign(qt_s=b["qt_s"].mask(between(b, 1200, 1480))),
        "caution",
        "much of the recovery",
    ),
    "ectopics": (
        lambda b: b.assign(label=np.where(b.index % 6, "normal", "ectopic")),
        "caution",
        "17% of the beats",
    ),
    "wrong sampling rate": (lambda b: 2 * b[["r_s", "rr_s", "qt_s"]], "caution", "sampling rate"),
    "noisy QT": (
        lambda b: b.assign(qt_s=b["qt_s"] + RNG(0).normal(0, 0.025, len(b))),
        "caution",
        "scatters",
    ),
}


def test_a_clean_test_is_good(beats):
    assert qtlag.analyze(beats).to_dict()["quality"] == {
        "verdict": "good",
        "reasons": [],
        "notes": [],
    }


@pytest.mark.parametrize(("spoil", "verdict", "reason"), FAULTS.values(), ids=FAULTS)
def test_each_fault_is_named(beats, spoil, verdict, reason):
    quality = qtlag.analyze(spoil(beats)).quality
    assert quality.verdict == verdict
    assert any(reason in given for given in quality.reasons), quality.reasons


def test_qt_that_does_not_follow_gives_no_number(beats):
    result = qtlag.analyze(FAULTS["shuffled QT"][0](beats)).to_dict()
    assert result["lag"]["exercise"]["tau_s"] is result["memory_fit"]["recovery"]["tau_s"] is None


def test_a_lag_beyond_the_search_is_null(beats):
    result = qtlag.analyze(
        beats.assign(qt_s=np.interp(beats["r_s"] - 130, beats["r_s"], beats["qt_s"]))
    )
    assert result.exercise.tau_s is None
    assert any("edge of the search" in reason for reason in result.quality.reasons)


def test_markers_off_the_ramp_are_doubted(beats):
    reasons = qtlag.analyze(beats, exercise_ramp_s=(1200, 1470)).quality.reasons
    assert any("does not rise between the exercise markers" in reason for reason in reasons)


def test_methods_that_disagree_are_doubted(data):
    assert "in Δτ" in qtlag.analyze(data / "known_lag/ecg2.truth.csv").quality.reasons[0]
    assert "differ by" in qtlag.analyze(data / "known_lag/lifelike1.csv").quality.reasons[0]


@given(
    st.integers(0, 3500), st.integers(2, 3500), st.floats(0, 1800), st.floats(1, 1800),
    st.sampled_from(["le", "ls", "bcc", "zcc"]), st.sampled_from(["excursion", "convergence", "full"]),
)  # fmt: skip
def test_any_piece_of_a_test_gives_valid_json_and_intervals(
    beats, first, count, gap, length, estimator, rule
):
    piece = beats[first:][:count]
    excluded_s = (
        [(gap, gap + length)] if piece["r_s"].between(gap + 1, gap + length - 1).any() else []
    )
    result = qtlag.analyze(piece, estimator, ramp_rule=rule, excluded_s=excluded_s)
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    for lag in (
        plain[method][phase]
        for method in ("lag", "memory_fit")
        for phase in ("exercise", "recovery")
    ):
        assert (
            lag["ci_s"] is None
            if lag["tau_s"] is None
            else lag["ci_s"][0] <= lag["tau_s"] <= lag["ci_s"][1]
        )
    assert (plain["quality"]["verdict"] == "good") == (plain["quality"]["reasons"] == [])
