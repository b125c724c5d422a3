from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.linalg import toeplitz

import qtlag
from benchmarks.lag_cases import (
    memory_trials,
    outside_cases,
    ramp_trials,
    score,
    simulated_cases,
    slope_trials,
)
from benchmarks.lag_real import halves_of, route_gap_s
from benchmarks.lag_stability import cut_trials, shares_found
from qtlag.lag.memory.model import Drive, Parameters, mean_lag_s, respond
from qtlag.lag.noise import DriftFilter
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import (
    TABLE_KINDS,
    Protocol,
    Repolarisation,
    beat_times_s,
    simulate_beats,
    slow_noise,
)
from tests.lag.cached import analysed, clean_test


@cache
def on_real_heart_rates(kind):
    return list(simulated_cases(kind, 1, seed=1))


def table(heart, seed=0, **protocol):
    protocol = Protocol(**protocol)
    return simulate_beats(
        beat_times_s(protocol, np.random.default_rng(0)),
        protocol.peak_s,
        heart,
        np.random.default_rng(seed),
    )


@pytest.mark.parametrize(
    ("prefix", "error_s", "width_s"),
    [("ideal", 1, 6), ("lifelike", 6, 30), ("two-speeds", 5, 25), ("wandering", 12, 70)],
)
def test_lags_made_by_another_simulator(data, prefix, error_s, width_s):
    figures = score(memory_trials(outside_cases(prefix)))
    assert figures.error_s <= error_s
    assert figures.width_s <= width_s
    assert figures.covered_percent >= 85


def test_lags_of_ecgs_made_by_another_simulator(data):
    assert score(memory_trials(outside_cases("ecg", ["known_lag"]))).error_s <= 1


@pytest.mark.parametrize(("kind", "error_s"), [("ideal", 1), ("adrenergic", 5), ("shrinking", 5)])
def test_lags_on_real_heart_rates(data, kind, error_s):
    figures = score(memory_trials(on_real_heart_rates(kind)))
    assert figures.given_percent == 100
    assert figures.error_s <= error_s
    assert figures.covered_percent >= 80


def test_the_fitted_law_corrects_the_ramp_method(data):
    cases = outside_cases("adrenergic")
    assert score(ramp_trials(cases, "hyperbolic")).error_s > 20
    assert score(ramp_trials(cases, "fitted")).error_s <= 9


def test_the_fitted_law_is_the_true_steady_law():
    heart = replace(TABLE_KINDS["lifelike"], drift_ms=0, jitter_ms=0.2)
    law = qtlag.analyze(table(heart), model="fitted").course.law
    rr_s = np.array([0.38, 0.5, 0.75])
    assert law(rr_s) == pytest.approx(heart.steady_qt_s(rr_s), abs=3e-4)


@pytest.mark.parametrize("lag_s", [8, 45, 150])
def test_the_overall_lag_needs_no_ramp_and_is_not_the_priors(lag_s):
    rng = np.random.default_rng(0)
    r_s = np.cumsum(0.8 * np.exp(0.08 * slow_noise(4000, 100, rng)))
    heart = replace(TABLE_KINDS["adrenergic"], adrenergic_ms=0, drift_ms=0.3)
    heart = replace(heart, tau_exercise_s=lag_s, tau_recovery_s=lag_s)
    overall = qtlag.analyze(simulate_beats(r_s, 0, heart, rng)).memory_lag("overall")
    assert overall.tau_s == pytest.approx(lag_s, rel=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_priors_supply_no_lag_where_qt_only_drifts(beats, seed):
    drift_s = 0.005 * slow_noise(len(beats), 120, np.random.default_rng(seed))
    assert qtlag.analyze(beats.assign(qt_s=0.38 + drift_s)).memory_lag("overall").tau_s is None


def test_a_long_record_has_a_course():
    rng = np.random.default_rng(0)
    r_s = np.cumsum(0.8 * np.exp(0.12 * slow_noise(6500, 100, rng)))
    beats = simulate_beats(r_s, r_s[-1] / 2, Repolarisation(20, 60, jitter_ms=2), rng)
    course = qtlag.analyze(beats).to_dict()["memory_fit"]["course"]
    assert [part["tau_s"] for part in course] == pytest.approx([20, 20, 60, 60], abs=3)


@pytest.mark.parametrize("rr_s", [0.25, 1.6, 2.9])
@pytest.mark.parametrize("beat", [400, 1200, 2700])
def test_one_bad_rr_does_not_move_the_lags(beat, rr_s):
    before = clean_test()
    beats = before.beats.copy()
    beats.loc[beat, "rr_s"] = rr_s
    after = qtlag.analyze(beats)
    for name in ("overall", "exercise", "recovery"):
        assert after.memory_lag(name).tau_s == pytest.approx(before.memory_lag(name).tau_s, abs=0.2)


@pytest.mark.parametrize(("name", "value"), [("qt_sd_s", 0.03), ("doubtful", 1.0)])
def test_beats_count_by_how_well_their_qt_is_known(name, value):
    beats = table(Repolarisation(jitter_ms=2, drift_ms=1))
    true_s = qtlag.analyze(beats).memory_lag("recovery").tau_s
    poor = beats["r_s"].between(790, 900)
    beats.loc[poor, "qt_s"] -= 0.008 * np.sin(np.linspace(0, np.pi, poor.sum()))
    unaware, aware = (
        abs(qtlag.analyze(known).memory_lag("recovery").tau_s - true_s)
        for known in (beats, beats.assign(**{name: value * poor}))
    )
    assert aware < unaware / 2


def test_a_noisy_record_gives_the_same_lags_by_every_route(data):
    assert route_gap_s(data / "stdb/304.hea") <= 0.2


@pytest.mark.parametrize("name", Parameters._fields)
def test_derivatives_match_finite_differences(name):
    rng = np.random.default_rng(0)
    drive = Drive(np.arange(300.0), 0.2 * slow_noise(300, 30, rng), np.repeat([-0.5, 0.5], 150))
    at, step = Parameters(6.0, 0.3, 0.2, 0.3, 1.9, 0.4, 0.15, 0.35, 0.05), 1e-6
    moved = at._replace(**{name: getattr(at, name) + step})
    for model in (lambda p: respond(p, drive), lambda p: mean_lag_s(p, 0.5)):
        (value, derivatives), (other, _) = model(at), model(moved)
        assert getattr(derivatives, name) == pytest.approx(
            (other - value) / step, rel=1e-4, abs=1e-6
        )


def test_share_curvature_and_mean_lag_are_recovered():
    heart = replace(
        TABLE_KINDS["lifelike"], drift_ms=0, jitter_ms=0.2, tau_exercise_s=8, tau_recovery_s=90
    )
    fit = qtlag.analyze(table(heart, plateau_s=300)).to_dict()["memory_fit"]
    assert [fit["immediate_share"], fit["curvature"]] == pytest.approx([0.25, 0.4], abs=0.02)
    assert [fit["exercise"]["tau_s"], fit["recovery"]["tau_s"]] == pytest.approx([8, 90], abs=0.5)


def test_wild_qt_values_do_not_move_the_fit(beats):
    beats.loc[::15, "qt_s"] += 0.12
    assert qtlag.analyze(beats).memory_lag("exercise").tau_s == pytest.approx(25, abs=1)


@pytest.fixture(scope="module")
def repeats():
    heart = Repolarisation(drift_ms=1, jitter_ms=4)
    return [qtlag.analyze(table(heart, seed, plateau_s=300)) for seed in range(25)]


@pytest.mark.parametrize("estimator", ["le", "ls", "bcc"])
def test_ramp_intervals_match_the_scatter_under_noise(repeats, estimator):
    lags = [result.under(estimator=estimator).exercise for result in repeats]
    claimed_sd = np.median([np.diff(lag.ci_s) for lag in lags]) / 3.92
    assert 0.6 < np.std([lag.tau_s for lag in lags], ddof=1) / claimed_sd < 1.4


def test_the_drift_filter_equals_dense_algebra():
    rng = np.random.default_rng(0)
    time_s, weight, columns = np.arange(60.0), rng.uniform(0.5, 2, 60), rng.normal(size=(60, 3))
    dense = np.diag(1 / weight) + 0.7**2 * toeplitz(np.exp(-time_s / 15))
    noise = DriftFilter(time_s, weight, 0.7, 15)
    assert pytest.approx(np.linalg.solve(dense, columns)) == noise.precision_times(columns.T).T
    assert pytest.approx(dense @ columns) == noise.covariance_times(columns.T).T
    assert noise.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])


@pytest.mark.parametrize(
    ("draw", "kind", "estimator"), [("normal", "gaussian", "ls"), ("laplace", "laplacian", "le")]
)
def test_the_kind_of_noise_is_told(draw, kind, estimator):
    beats = table(Repolarisation())
    beats["qt_s"] += getattr(np.random.default_rng(0), draw)(0, 0.003, len(beats))
    noise = qtlag.analyze(beats).to_dict()["noise"]
    assert (noise["better_fit"], noise["suited_estimator"]) == (kind, estimator)


@pytest.mark.parametrize("lag_s", [10, 50])
def test_the_ramp_lag_from_an_ecg_with_a_plateau(lag_s):
    protocol = Protocol(60, 6 * lag_s + 100, 8 * lag_s, 4 * lag_s + 60, 5 * lag_s + 40)
    result = qtlag.analyze(
        exercise_ecg(protocol, Repolarisation(lag_s, lag_s), snr_db=30, fs=250)[0]
    )
    assert [result.exercise.tau_s, result.recovery.tau_s] == pytest.approx([lag_s, lag_s], rel=0.2)


def test_a_slow_trend_in_qt_is_not_taken_for_a_long_lag():
    """A fit that allows for no trend gives 52 s."""
    rr_s, lags_s = np.repeat([0.8, *[0.4, 0.5] * 10], 350), []
    heart = replace(TABLE_KINDS["lifelike"], tau_exercise_s=40, tau_recovery_s=40)
    for rng in map(np.random.default_rng, range(5)):
        beats = simulate_beats(np.cumsum(rr_s + rng.normal(0, 0.004, len(rr_s))), 0, heart, rng)
        beats["qt_s"] -= 0.04 * beats["r_s"] / 3600
        lags_s.append(qtlag.analyze(beats).memory_lag("overall").tau_s)
    assert np.mean(lags_s) == pytest.approx(40, abs=6)


def test_the_leads_of_a_test_with_st_depression_agree(data):
    recording = qtlag.read(data / "stdb/301.hea")
    results = [
        analysed("stdb/301.hea"),
        *(qtlag.analyze(recording, leads=[lead]) for lead in (0, 1)),
    ]
    for name in ("overall", "exercise", "recovery"):
        assert np.ptp([result.memory_lag(name).tau_s for result in results]) <= 10


def test_halves_of_a_real_workout_agree(data):
    halves = halves_of(qtlag.read(data / "real/JOG_S5_CRD2.mat", fs=250))
    assert halves.agree
    assert halves.difference_s <= 10


@pytest.mark.parametrize("record", ["302", "304"])
def test_the_same_marks_give_the_same_lag_without_their_stated_errors(data, record):
    result = analysed(f"stdb/{record}.hea")
    stated = result.memory_lag("overall")
    bare = qtlag.analyze(result.beats.drop(columns="qt_sd_s")).memory_lag("overall")
    assert [bare.tau_s, *bare.ci_s] == pytest.approx([stated.tau_s, *stated.ci_s], abs=0.5)


def test_a_good_lag_of_a_test_cut_short_holds_the_whole_tests(data):
    name = "hearts/control_302.hea"
    cuts = list(cut_trials(qtlag.read(data / name), analysed(name)))
    good = [trial for cut in cuts for trial in cut.values() if trial.lag.verdict == "good"]
    assert good
    assert all(trial.covered for trial in good)
    assert all(cut["overall"].lag.usable for cut in cuts)


def test_a_lag_added_to_a_real_ecg_is_found(real_test):
    assert shares_found(real_test, analysed("stdb/302.hea")) == pytest.approx([1, 1], abs=0.3)


def test_a_lag_that_mostly_repeats_its_prior_is_not_given(data):
    assert qtlag.analyze(data / "real/185_1_ecg.hea").memory_lag("overall").tau_s is None


@pytest.mark.parametrize("start_s", [120, 500, 1000, 1100])
def test_a_minute_left_out_hardly_moves_the_overall_lag(data, start_s):
    whole = analysed("stdb/302.hea")
    part = whole.under(excluded_s=((start_s, start_s + 60),))
    assert part.memory_lag("overall").tau_s == pytest.approx(
        whole.memory_lag("overall").tau_s, abs=4
    )


@pytest.mark.parametrize("kind", ["ideal", "lifelike", "adrenergic"])
def test_the_slopes_interval_holds_the_true_laws_derivative(data, kind):
    figures = score(list(slope_trials(kind, on_real_heart_rates(kind))))
    assert figures.covered_percent >= 84
    assert figures.width_s < 0.15  # the true slopes are 0.3 to 0.6
