import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlag
from qtlag.simulation.heart import Repolarisation, simulate_beats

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
    "marks on another lobe": (
        lambda b: b.assign(qt_s=b["qt_s"] - 0.06 * between(b, 700, 780)),
        "caution",
        "jumps by over 30 ms, as no heart's does (11:30 to 11:50)",
    ),
    "marks in doubt": (
        lambda b: b.assign(doubtful=between(b, 240, 540)),
        "caution",
        "in doubt over much of the exercise (4:00 to 9:00)",
    ),
    "QT computed from RR": (
        lambda b: b.assign(qt_s=0.4 * b["rr_s"] ** 0.4 + RNG(0).normal(0, 0.002, len(b))),
        "caution",
        "under 6 s",
    ),
    "marks that shift with heart rate": (
        lambda b: b.assign(
            qt_s=0.36 - 0.12 * ((b["qt_s"].max() - b["qt_s"]) / np.ptp(b["qt_s"])) ** 4
        ),
        "caution",
        "bends far more",
    ),
    "noisy QT": (
        lambda b: b.assign(qt_s=b["qt_s"] + RNG(0).normal(0, 0.018, len(b))),
        "caution",
        "scatters",
    ),
}


def test_a_clean_test_is_good(beats):
    assert qtlag.analyze(beats).to_dict()["quality"] == {
        "verdict": "good",
        "reasons": [],
        "codes": [],
        "notes": [],
    }


@pytest.mark.parametrize(("spoil", "verdict", "reason"), FAULTS.values(), ids=FAULTS)
def test_each_fault_is_named(beats, spoil, verdict, reason):
    quality = qtlag.analyze(spoil(beats)).quality
    assert quality.verdict == verdict
    assert reason in quality.reasons[0], quality.reasons


def test_qt_that_does_not_follow_gives_no_number(beats):
    result = qtlag.analyze(FAULTS["shuffled QT"][0](beats)).to_dict()
    assert result["lag"]["exercise"]["tau_s"] is result["memory_fit"]["recovery"]["tau_s"] is None


def test_a_lag_beyond_the_search_is_null(beats):
    result = qtlag.analyze(
        beats.assign(qt_s=np.interp(beats["r_s"] - 130, beats["r_s"], beats["qt_s"]))
    )
    assert result.exercise.tau_s is None
    assert "edge of the search" in result.ramp_lag("exercise").reasons[0].text


@pytest.mark.parametrize(
    ("options", "verdict", "reason"),
    [
        ({"exercise_ramp_s": (1200, 1470)}, "unusable", "does not rise between the exercise"),
        ({"exercise_ramp_s": (400, 412)}, "unusable", "lasts only 12 s (6:40 to 6:52)"),
        ({"exercise_ramp_s": (400, 500), "estimator": "bcc"}, "unusable", "needs the whole rise"),
        ({"model": "linear"}, "caution", "and the memory fit differ by"),
    ],
)
def test_a_poor_ramp_lag_has_its_own_verdict(beats, options, verdict, reason):
    result = qtlag.analyze(beats, **options).to_dict()
    assert result["lag"]["exercise"]["verdict"] == verdict
    assert any(reason in given for given in result["lag"]["exercise"]["reasons"])
    assert result["quality"]["verdict"] == result["memory_fit"]["exercise"]["verdict"] == "good"


def test_a_test_without_rest_troubles_only_the_ramp_method(beats):
    result = qtlag.analyze(beats[between(beats, 300, 9999)])
    assert result.quality.verdict == "good"
    assert any("40 s of rest" in reason.text for reason in result.ramp_lag("exercise").reasons)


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


def test_a_clean_clinical_test_is_good(real_test):
    assert qtlag.analyze(real_test).quality.verdict == "good"


def test_the_ramp_method_says_whose_interval_is_wide(real_test):
    result = qtlag.analyze(real_test).to_dict()
    low_s, high_s = result["memory_fit"]["exercise"]["ci_s"]
    told = f"The memory fit's exercise lag is rough: its interval is {high_s - low_s:.0f} s wide."
    assert told in result["lag"]["exercise"]["reasons"]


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
    (reason,) = qtlag.analyze(data / "qtdb/sel16265.hea").quality.reasons
    assert "no lag to measure" in reason


def workout(minutes=40):
    """Many bouts, with a lag of 40 s."""
    rr_s = np.tile(np.repeat([0.8, 0.5], [150, 240]), minutes // 4)
    r_s = np.cumsum(rr_s + RNG(0).normal(0, 0.004, len(rr_s)))
    return simulate_beats(r_s, 0, Repolarisation(40, 40, jitter_ms=2, drift_ms=1), RNG(0))


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (lambda b: b.assign(doubtful=between(b, 300, 1100)), "T end is in doubt (5:0"),
        (lambda b: b.assign(qt_s=b["qt_s"].mask(between(b, 300, 1100))), "QT is missing (5:00"),
        (lambda b: b.assign(qt_s=b["qt_s"] - 0.06 * (b["r_s"] % 900 > 860)), "QT jumps"),
    ],
)
def test_a_doubt_that_cannot_move_the_answer_is_a_note(spoil, note):
    result = qtlag.analyze(spoil(workout()))
    assert result.quality.verdict == "good"
    assert result.memory_lag("overall").tau_s == pytest.approx(40, abs=3)
    assert any(note in text for text in result.notes), result.notes


def test_the_reason_that_could_move_the_answer_most_comes_first():
    beats = workout()
    beats["label"] = np.where(beats.index % 8, "normal", "ectopic")
    first, second = qtlag.analyze(beats.assign(doubtful=1)).quality.reasons
    assert ("in doubt over most" in first, "ectopic" in second) == (True, True)


def test_a_fit_that_did_not_converge_says_so(beats, monkeypatch):
    monkeypatch.setattr("qtlag.lag.memory.regression._MOST_STEPS", 1)
    assert "did not converge" in qtlag.analyze(beats).quality.reasons[0]


def test_no_lag_is_good_before_heart_rate_has_come_back(data):
    result = qtlag.analyze(data / "hearts/no_recovery.hea")
    assert "good" not in {result.memory_lag(name).verdict for name in ("overall", "exercise")}


def test_a_short_stretch_of_noise_leaves_a_long_workout_good(data):
    assert qtlag.analyze(data / "study/CRO_S13_CRD2.mat", fs=250).quality.verdict == "good"


def test_excluding_the_recovery_is_like_stopping_before_it(beats):
    result = qtlag.analyze(beats, excluded_s=[(1200, 9999)])
    assert "before heart rate has recovered" in result.memory_lag("overall").reasons[0].text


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
