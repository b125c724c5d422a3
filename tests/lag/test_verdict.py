import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlag
from qtlag.simulation.heart import Repolarisation, simulate_beats
from tests.lag.cached import analysed, clean_test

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
    "rest only": (lambda b: b[between(b, 0, 175)], "unusable", "at_rest"),
    "no recovery": (lambda b: b[between(b, 0, 790)], "caution", "stops_early"),
    "recovery only": (lambda b: b[between(b, 1000, 9999)], "caution", "no_exercise"),
    "fibrillation": (fibrillating, "unusable", "irregular_rhythm"),
    "paced": (paced_at_rest, "caution", "fixed_rate"),
    "shuffled QT": (
        lambda b: b.assign(qt_s=RNG(0).permutation(b["qt_s"])),
        "unusable",
        "qt_does_not_follow",
    ),
    "constant QT": (lambda b: b.assign(qt_s=0.4), "unusable", "qt_does_not_follow"),
    "no QT": (lambda b: b.assign(qt_s=np.nan), "unusable", "qt_missing"),
    "QT lost in exercise": (
        lambda b: b.assign(qt_s=b["qt_s"].mask(between(b, 200, 560))),
        "caution",
        "qt_missing",
    ),
    "QT lost in recovery": (
        lambda b: b.assign(qt_s=b["qt_s"].mask(between(b, 1200, 1480))),
        "caution",
        "qt_missing",
    ),
    "ectopics": (
        lambda b: b.assign(label=np.where(b.index % 6, "normal", "ectopic")),
        "caution",
        "ectopic_beats",
    ),
    "wrong sampling rate": (lambda b: 2 * b[["r_s", "rr_s", "qt_s"]], "caution", "unusual_qtc"),
    "marks on another lobe": (
        lambda b: b.assign(qt_s=b["qt_s"] - 0.06 * between(b, 700, 780)),
        "caution",
        "qt_steps",
    ),
    "marks in doubt": (
        lambda b: b.assign(doubtful=between(b, 240, 540)),
        "caution",
        "qt_in_doubt",
    ),
    "QT computed from RR": (
        lambda b: b.assign(qt_s=0.4 * b["rr_s"] ** 0.4 + RNG(0).normal(0, 0.002, len(b))),
        "caution",
        "very_short_lag",
    ),
    "marks that shift with heart rate": (
        lambda b: b.assign(
            qt_s=0.36 - 0.12 * ((b["qt_s"].max() - b["qt_s"]) / np.ptp(b["qt_s"])) ** 4
        ),
        "caution",
        "bent_law",
    ),
    "noisy QT": (
        lambda b: b.assign(qt_s=b["qt_s"] + RNG(0).normal(0, 0.018, len(b))),
        "caution",
        "qt_scatters",
    ),
}
WHERE_OR_HOW_MUCH = {
    "QT lost in exercise": "much of the exercise",
    "QT lost in recovery": "much of the recovery",
    "ectopics": "17% of the beats",
    "marks on another lobe": "(11:30 to 11:50)",
    "marks in doubt": "much of the exercise (4:00 to 9:00)",
}


def test_a_clean_test_is_good():
    assert clean_test().to_dict()["quality"] == {
        "verdict": "good",
        "reasons": [],
        "codes": [],
        "notes": [],
    }


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named(beats, fault):
    spoil, verdict, code = FAULTS[fault]
    quality = qtlag.analyze(spoil(beats)).quality
    assert (quality.verdict, quality.codes[0]) == (verdict, code)
    if fault in WHERE_OR_HOW_MUCH:
        assert WHERE_OR_HOW_MUCH[fault] in quality.reasons[0]


def test_qt_that_does_not_follow_gives_no_number(beats):
    result = qtlag.analyze(FAULTS["shuffled QT"][0](beats)).to_dict()
    assert result["lag"]["exercise"]["tau_s"] is result["memory_fit"]["recovery"]["tau_s"] is None


def test_a_lag_beyond_the_search_is_null(beats):
    result = qtlag.analyze(
        beats.assign(qt_s=np.interp(beats["r_s"] - 130, beats["r_s"], beats["qt_s"]))
    )
    assert result.exercise.tau_s is None
    assert result.ramp_lag("exercise").codes[0] == "edge_of_search"


@pytest.mark.parametrize(
    ("options", "verdict", "code"),
    [
        ({"exercise_ramp_s": (1200, 1470)}, "unusable", "markers_off_ramp"),
        ({"exercise_ramp_s": (400, 412)}, "unusable", "short_ramp"),
        ({"exercise_ramp_s": (400, 500), "estimator": "bcc"}, "unusable", "markers_off_ramp"),
        ({"model": "linear"}, "caution", "methods_differ"),
    ],
)
def test_a_poor_ramp_lag_has_its_own_verdict(beats, options, verdict, code):
    result = qtlag.analyze(beats, **options)
    assert result.exercise.verdict == verdict
    assert code in result.ramp_lag("exercise").codes
    assert result.quality.verdict == result.memory_lag("exercise").verdict == "good"


def test_a_short_ramp_is_named_with_its_length_and_times():
    lag = clean_test().under(exercise_ramp_s=(400, 412)).to_dict()["lag"]["exercise"]
    assert "12 s (6:40 to 6:52)" in lag["reasons"][lag["codes"].index("short_ramp")]


def test_a_test_without_rest_troubles_only_the_ramp_method(beats):
    result = qtlag.analyze(beats[between(beats, 300, 9999)])
    assert result.quality.verdict == "good"
    assert "no_rest_window" in result.ramp_lag("exercise").codes


def test_a_negative_lag_is_unusable_and_keeps_its_value(data):
    lag = qtlag.analyze(data / "known_lag/lifelike1.csv").to_dict()["lag"]["exercise"]
    assert (lag["tau_s"] < 0, lag["verdict"]) == (True, "unusable")


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "zcc"},
        {"model": "fitted"},
        {"ramp_rule": "convergence", "exercise_threshold": 0.1},
        {"recovery_ramp_s": (1200, 1215), "peak_window_s": (10, 30)},
    ],
)
def test_no_setting_of_the_ramp_method_changes_the_answer_or_its_verdict(beats, options):
    beats = FAULTS["QT lost in exercise"][0](beats)
    usual, changed = qtlag.analyze(beats), qtlag.analyze(beats, **options)
    assert (changed.quality, changed.basis.lags) == (usual.quality, usual.basis.lags)


def test_a_clean_clinical_test_is_good(data):
    assert analysed("stdb/302.hea").quality.verdict == "good"


def test_the_ramp_method_says_whose_interval_is_wide(data):
    result = analysed("stdb/302.hea").to_dict()
    low_s, high_s = result["memory_fit"]["exercise"]["ci_s"]
    told = f"the memory fit's interval is {high_s - low_s:.0f} s wide."
    assert told in " ".join(result["lag"]["exercise"]["reasons"])


def test_fibrillation_gives_a_rough_overall_lag_and_no_usable_test(beats):
    r_s = fibrillating(beats)["r_s"].to_numpy()
    result = qtlag.analyze(simulate_beats(r_s, 0, Repolarisation(40, 40, jitter_ms=2), RNG(0)))
    overall = result.memory_lag("overall")
    assert (overall.tau_s, overall.verdict) == (pytest.approx(40, abs=3), "caution")
    others = result.quality, result.memory_lag("exercise"), result.ramp_lag("recovery")
    assert {judged.verdict for judged in others} == {"unusable"}


@pytest.mark.parametrize(("walks", "label"), [(1, "No lag to measure"), (5, "Caution")])
def test_repeated_small_rises_give_a_rough_overall_lag(walks, label):
    rr_s = np.concatenate([np.repeat([1.0, 0.85, 1.0], [200, 150, 200])] * walks)
    r_s = np.cumsum(rr_s + RNG(0).normal(0, 0.01, len(rr_s)))
    result = qtlag.analyze(simulate_beats(r_s, 0, Repolarisation(40, 40, jitter_ms=2), RNG(0)))
    assert result.quality.label == label
    assert result.memory_lag("overall").usable == (walks > 1)
    assert result.memory_lag("overall").tau_s == pytest.approx(40, abs=5)


@given(
    st.integers(0, 3500),
    st.integers(2, 3500),
    st.floats(0, 1800),
    st.floats(1, 1800),
    st.sampled_from(["le", "ls", "bcc", "zcc"]),
    st.sampled_from(["excursion", "convergence", "full"]),
)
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


def test_a_real_resting_ecg_is_told_only_that_it_has_no_lag(data):
    (finding,) = analysed("qtdb/sel16265.hea").quality.findings
    assert finding.code == "at_rest"


def workout(minutes=40):
    """Many bouts, with a lag of 40 s."""
    rr_s = np.tile(np.repeat([0.8, 0.5], [150, 240]), minutes // 4)
    r_s = np.cumsum(rr_s + RNG(0).normal(0, 0.004, len(rr_s)))
    return simulate_beats(r_s, 0, Repolarisation(40, 40, jitter_ms=2, drift_ms=1), RNG(0))


@pytest.mark.parametrize(
    ("spoil", "code", "time_s"),
    [
        (lambda b: b.assign(doubtful=between(b, 300, 1100)), "qt_in_doubt", 300),
        (lambda b: b.assign(qt_s=b["qt_s"].mask(between(b, 300, 1100))), "qt_missing", 300),
        (lambda b: b.assign(qt_s=b["qt_s"] - 0.06 * (b["r_s"] % 900 > 860)), "qt_steps", 850),
    ],
)
def test_a_doubt_that_cannot_move_the_answer_is_a_note(spoil, code, time_s):
    result = qtlag.analyze(spoil(workout()))
    assert result.quality.verdict == "good"
    assert result.memory_lag("overall").tau_s == pytest.approx(40, abs=3)
    note = next(note for note in result.quality.remarks if note.code == code)
    assert note.spans_s[0][0] == pytest.approx(time_s, abs=1)
    assert note.text in result.notes


def test_the_reason_that_could_move_the_answer_most_comes_first():
    beats = workout()
    beats["label"] = np.where(beats.index % 8, "normal", "ectopic")
    findings = qtlag.analyze(beats.assign(doubtful=1)).quality.findings
    assert [finding.code for finding in findings] == ["qt_in_doubt", "ectopic_beats"]


def test_no_lag_is_good_before_heart_rate_has_come_back(data):
    result = qtlag.analyze(data / "hearts/no_recovery.hea")
    assert "good" not in {result.memory_lag(name).verdict for name in ("overall", "exercise")}


def test_a_short_stretch_of_noise_leaves_a_long_workout_good(data):
    assert qtlag.analyze(data / "study/CRO_S13_CRD2.mat", fs=250).quality.verdict == "good"


def test_excluding_the_recovery_is_like_stopping_before_it(beats):
    result = qtlag.analyze(beats, excluded_s=[(1200, 9999)])
    assert result.memory_lag("overall").codes[0] == "stops_early"


@pytest.mark.parametrize("excluded_s", [(0, 1800), (100, 1700), (150, 850), (0, 1100)])
def test_what_an_excluded_exercise_leaves_missing_is_put_down_to_the_exclusion(beats, excluded_s):
    result = qtlag.analyze(beats, excluded_s=[excluded_s])
    codes = set(result.memory_lag("exercise").codes)
    assert "exercise_excluded" in codes & set(result.quality.codes)
    assert not codes & {"at_rest", "no_bout", "no_exercise", "qt_missing"}


def test_qt_that_is_missing_in_recovery_is_not_put_down_to_an_excluded_exercise(beats):
    beats = FAULTS["QT lost in recovery"][0](beats)
    result = qtlag.analyze(beats, excluded_s=[(200, 700)])
    assert "exercise_excluded" in result.memory_lag("exercise").codes
    assert "qt_missing" in result.memory_lag("recovery").codes
