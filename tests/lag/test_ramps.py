import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

import qtlag
from qtlag.lag.markers import RAMP_MARKERS, markers_of, move_marker
from qtlag.lag.ramps.laws import fit_law
from qtlag.lag.series import make_series
from tests.lag.cached import analysed, clean_test

FORMULAS = {
    "hyperbolic": lambda rr, a, b: b + a / rr,
    "linear": lambda rr, a, b: b + a * rr,
    "parabolic": lambda rr, a, b: b * rr**a,
    "logarithmic": lambda rr, a, b: b + a * np.log(rr),
}


@cache
def delayed_trapezoid(delay_s=20.0, end_bpm=80):
    """QT is a pure delay of a hyperbola, and the corners lie at 300, 700, 1100 and 1400 s."""

    def rr_at(t):
        return 60 / np.interp(t, [300, 700, 1100, 1400], [70, 160, 160, end_bpm])

    r_s = [1.0]
    while r_s[-1] < 1800:
        r_s.append(r_s[-1] + rr_at(r_s[-1]))
    r_s = np.array(r_s)
    return pd.DataFrame(
        {"r_s": r_s, "rr_s": rr_at(r_s), "qt_s": 0.48 - 0.09 / rr_at(r_s - delay_s)}
    )


@pytest.fixture(scope="module")
def pure_delay():
    return qtlag.analyze(delayed_trapezoid())


@pytest.mark.parametrize("model", FORMULAS)
def test_laws_match_scipy(model):
    rng = np.random.default_rng(1)
    rr_s = rng.uniform(0.35, 1.0, 300)
    qt_s = 0.39 * rr_s**0.4 + rng.normal(0, 0.004, 300)
    expected, _ = curve_fit(FORMULAS[model], rr_s, qt_s)
    law = fit_law(model, rr_s, qt_s)
    assert [law.alpha, law.beta] == pytest.approx(expected, abs=1e-6)
    assert law.rms_ms == pytest.approx(
        1e3 * np.sqrt(np.mean((qt_s - FORMULAS[model](rr_s, *expected)) ** 2))
    )


@pytest.mark.parametrize("estimator", ["le", "ls", "bcc"])
@pytest.mark.parametrize("rule", ["excursion", "convergence", "full"])
def test_a_pure_delay_is_found_under_every_rule(pure_delay, estimator, rule):
    result = pure_delay.under(estimator=estimator, ramp_rule=rule)
    assert [result.exercise.tau_s, result.recovery.tau_s] == pytest.approx([20, 20], abs=0.3)


def test_ramp_limits_follow_the_excursion_rule():
    result = qtlag.analyze(delayed_trapezoid())
    assert result.exercise.ramp_s == pytest.approx((315, 315 + 0.55 * 385), abs=6)
    assert result.recovery.ramp_s == pytest.approx((1385 - 0.55 * 285, 1385), abs=6)
    assert [result.course.law.alpha, result.course.law.beta] == pytest.approx(
        [-0.09, 0.48], abs=1e-4
    )


def test_ramp_limits_follow_the_convergence_rule():
    """Parallel lines never meet, so the closest point is taken at the peak."""
    result = qtlag.analyze(delayed_trapezoid(), ramp_rule="convergence")
    assert result.exercise.ramp_s[1] == pytest.approx(315 + 0.65 * 385, abs=12)
    assert result.recovery.ramp_s[0] == pytest.approx(1100 + 0.45 * 285, abs=12)


def test_plateau_tables_are_within_four_seconds(data):
    truth = pd.read_csv(data / "known_lag/truth.csv", index_col="path")
    errors = []
    for name in ("ideal1.csv", "ideal2.csv"):
        result = qtlag.analyze(data / "known_lag" / name)
        errors += [
            result.exercise.tau_s - truth.loc[name, "tau_exercise_s"],
            result.recovery.tau_s - truth.loc[name, "tau_recovery_s"],
        ]
    assert np.mean(np.abs(errors)) <= 4


def test_a_real_test_has_a_patients_law(data):
    law = analysed("stdb/302.hea").to_dict()["qt_rr"]
    assert law["alpha"] == pytest.approx(-0.095, abs=0.015)
    assert law["beta"] == pytest.approx(0.475, abs=0.03)


def test_outliers_are_replaced_and_long_gaps_stay_empty():
    r_s = np.arange(1.0, 400)
    qt_s = np.where((r_s > 200) & (r_s < 230), np.nan, 0.4)
    qt_s[[50, 100]] = 0.45, np.nan
    series = make_series(pd.DataFrame({"r_s": r_s, "rr_s": 1.0, "qt_s": qt_s, "label": "normal"}))
    assert series.qt_s[series.time_s < 200] == pytest.approx(0.4)
    assert np.isnan(series.qt_s[series.samples((201, 229))]).all()


def test_an_excluded_stretch_counts_for_nothing():
    beats = delayed_trapezoid().copy()
    beats.loc[beats["r_s"].between(380, 440), "qt_s"] += 0.015
    assert qtlag.analyze(beats, estimator="ls").exercise.tau_s > 30
    assert qtlag.analyze(
        beats, estimator="ls", excluded_s=[(378, 442)]
    ).exercise.tau_s == pytest.approx(20, abs=0.3)


def test_ramps_can_be_set_by_hand():
    lag = qtlag.analyze(delayed_trapezoid(), exercise_ramp_s=(400, 600)).to_dict()["lag"][
        "exercise"
    ]
    assert lag["ramp_s"] == [400, 600]
    assert lag["tau_s"] == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exercise_ramp_s": (600, 400)}, "start first"),
        ({"exercise_ramp_s": (5000, 6000)}, "at least 10 s"),
        (
            {"exercise_ramp_s": (400, 900), "recovery_ramp_s": (800, 1200)},
            "after the recovery ramp starts",
        ),
        ({"exercise_threshold": 55}, "at most 1"),
        ({"model": "cubic"}, "hyperbolic, linear"),
        ({"treshold": 0.5}, "exercise_threshold"),
    ],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(qtlag.InputError, match=message):
        qtlag.analyze(delayed_trapezoid(), **options)


@given(st.sampled_from(list(RAMP_MARKERS)), st.floats(-5000, 5000))
def test_markers_never_cross_or_leave_the_data(marker, time_s):
    result = clean_test()
    beats = result.beats
    moved = result.under(**move_marker(result, marker, time_s).to_dict())
    times = [markers_of(moved)[name].time_s for name in RAMP_MARKERS]
    assert beats["r_s"].min() <= times[0] < times[1] <= times[2] < times[3] <= beats["r_s"].max()


def test_a_rest_recording_has_series_but_no_lag(beats):
    result = qtlag.analyze(beats[beats["r_s"] < 170])
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert plain["lag"]["exercise"]["tau_s"] is plain["lag"]["delta_s"] is None
    assert plain["quality"]["verdict"] == "unusable"
    assert plain["quality"]["codes"][0] == "at_rest"
    assert np.isfinite(result.course.series.qt_s).all()


@pytest.mark.parametrize(
    ("window", "spoilt_s"), [("rest", (0, 50)), ("peak", (960, 1000)), ("end", (1740, 1790))]
)
def test_automatic_windows_avoid_excluded_and_doubtful_stretches(window, spoilt_s):
    def overlaps(result):
        start_s, end_s = getattr(result.course.windows, window)
        return min(end_s, spoilt_s[1]) - max(start_s, spoilt_s[0]) > 1

    beats = clean_test().beats
    assert overlaps(clean_test())
    assert not overlaps(qtlag.analyze(beats, excluded_s=[spoilt_s]))
    assert not overlaps(qtlag.analyze(beats.assign(doubtful=beats["r_s"].between(*spoilt_s))))


def test_recovery_markers_can_be_set_where_none_were_found():
    beats = delayed_trapezoid(end_bpm=152)
    result = qtlag.analyze(beats)
    assert not markers_of(result)["recovery_start"].placed
    moved = qtlag.analyze(beats, **move_marker(result, "recovery_start", 1150).to_dict())
    assert moved.recovery.ramp_s[0] == 1150
    assert moved.recovery.tau_s == pytest.approx(20, abs=2)


@pytest.mark.parametrize("estimator", ["le", "ls", "bcc", "zcc"])
def test_a_marker_moved_by_a_second_hardly_moves_the_lag(data, estimator):
    result = analysed("stdb/302.hea").under(estimator=estimator)
    for name in RAMP_MARKERS:
        phase, time_s = name.split("_")[0], markers_of(result)[name].time_s
        for step_s in (-1, 1):
            moved = result.under(**move_marker(result, name, time_s + step_s).to_dict())
            # A noisy cost can have two minima of equal depth, a few seconds apart.
            tau_s, curve = moved.ramps[phase].tau_s, result.ramps[phase].curve
            cost = np.interp(tau_s, curve.lags_s, curve.cost)
            tied = cost == pytest.approx(np.nanmin(curve.cost), rel=0.002)
            assert tau_s == pytest.approx(result.ramps[phase].tau_s, abs=4 if tied else 2)
