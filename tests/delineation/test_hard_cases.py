"""Shapes and faults that break delineators, on simulated ECGs whose QT is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

import qtlag
from benchmarks.scoring import score_tracking
from qtlag.delineation import LEAD_METHODS, independent_leads
from qtlag.delineation.qrs_onset import earliest_agreed
from qtlag.delineation.reduction import periodic_component, principal_component
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation
from qtlag.simulation.waves import Shape

TEST = Protocol(100, 250, 60, 150, 60)
NONE = (0, 0, 0)


def assert_follows(beats, truth, sd_ms=3.0):
    score = score_tracking(beats, truth)
    assert score.fastest_measured_percent >= 98
    assert score.sd_ms <= sd_ms
    assert abs(score.shift_ms) <= 2 * sd_ms
    assert beats["qt_s"].median() == pytest.approx(truth["qt_s"].median(), abs=0.02)


def altered(recording, change):
    signals = recording.signals.copy()
    change(signals)
    return replace(recording, signals=signals)


@pytest.mark.parametrize(
    ("shape", "peak_bpm", "law"),
    [
        pytest.param(Shape(t_wave=(-0.27, -0.17, -0.24)), 165, {}, id="inverted T"),
        pytest.param(
            Shape(t_wave=(-0.2, -0.15, -0.2), late_t_wave=(0.3, 0.22, 0.3)),
            165,
            {},
            id="biphasic T",
        ),
        pytest.param(Shape(t_wave=(1.3, 0.8, 1.1)), 165, {}, id="tall T"),
        pytest.param(Shape(u_wave=(0.08, 0.05, 0.08)), 165, {}, id="U wave"),
        pytest.param(Shape(qrs_width=1.8), 165, {"beta": 0.52}, id="wide QRS"),
        pytest.param(Shape(st_level=(-0.2, -0.15, -0.05)), 165, {}, id="ST depression"),
        pytest.param(
            Shape(pr_shortening=0.15), 200, {"alpha": -0.075, "beta": 0.47}, id="P on T at 200"
        ),
        pytest.param(Shape(pr_shortening=0), 165, {"alpha": -0.08}, id="PR does not shorten"),
        pytest.param(Shape(), 140, {"alpha": -0.15, "beta": 0.72}, id="long QT"),
    ],
)
def test_hard_shapes(shape, peak_bpm, law):
    protocol = replace(TEST, peak_bpm=peak_bpm)
    recording, truth = exercise_ecg(protocol, Repolarisation(**law), snr_db=30, fs=250, shape=shape)
    assert_follows(qtlag.delineate(recording), truth)


@pytest.mark.parametrize("method", LEAD_METHODS)
def test_every_lead_method_follows_qt(short_test, method):
    assert_follows(qtlag.delineate(short_test[0], method), short_test[1], sd_ms=6)


@pytest.fixture(scope="module")
def without_t_waves():
    protocol = Protocol(30, 80, 20, 50, 20)
    return exercise_ecg(protocol, Repolarisation(), fs=250, shape=Shape(NONE, NONE, NONE, NONE))


@pytest.mark.parametrize("method", ["auto", "multilead", "gpica3-onset"])
def test_no_t_wave_gives_no_qt(without_t_waves, method):
    recording, truth = without_t_waves
    beats = qtlag.delineate(recording, method)
    assert len(beats) == len(truth)
    assert beats["qt_s"].isna().all()


@pytest.mark.parametrize("fs", [125, 360, 2000])
def test_any_rate_and_one_lead(short_test, fs):
    recording, truth = short_test
    assert_follows(
        qtlag.delineate(qtlag.Recording(resample_poly(recording.signals[:, 5], fs, 250), fs)), truth
    )


@pytest.mark.parametrize("hz", [49.9, 60])
def test_mains_hum(short_test, hz):
    recording, truth = short_test
    hum = 0.5 * np.sin(2 * np.pi * hz * np.arange(len(recording.signals)) / recording.fs)
    assert_follows(
        qtlag.delineate(replace(recording, signals=recording.signals + hum[:, None])), truth
    )


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param(np.zeros_like, id="flat"),
        pytest.param(lambda x: np.full_like(x, np.nan), id="missing"),
        pytest.param(lambda x: np.clip(x, -0.15, 0.15), id="clipped"),
        pytest.param(lambda x: np.random.default_rng(0).normal(0, 1, x.shape), id="fallen off"),
    ],
)
@pytest.mark.parametrize("from_s", [150, 480])
def test_a_lost_lead_is_dropped_without_a_step(short_test, fault, from_s):
    recording, truth = short_test

    def lose(signals):
        signals[from_s * 250 :, 3] = fault(signals[from_s * 250 :, 3])

    beats = qtlag.delineate(altered(recording, lose))
    assert_follows(beats, truth)
    error_s = beats["qt_s"] - np.interp(beats["r_s"], truth["r_s"], truth["qt_s"])
    before, after = (beats["r_s"].between(from_s + a, from_s + b) for a, b in ((-30, -3), (3, 30)))
    assert error_s[after].median() == pytest.approx(error_s[before].median(), abs=0.0015)
    assert beats.loc[after, "quality_V2"].mean() < 0.1
    assert beats.loc[before, "quality_V2"].mean() > 0.6


def test_a_gap_stays_a_gap(short_test):
    recording, truth = short_test

    def lose(signals):
        signals[::997] = signals[5000:5400] = np.nan

    beats = qtlag.delineate(altered(recording, lose))
    assert_follows(beats, truth)
    assert not beats["r_s"].between(20.05, 21.55).any()
    assert np.isnan(beats.loc[beats["r_s"] > 21.6, "rr_s"].iloc[0])


@settings(max_examples=6)
@given(st.sampled_from([-1e3, -1, 1e-3, 200]), st.floats(-300, 300))
def test_gain_sign_and_offset_do_not_matter(short_test, gain, offset):
    signals = short_test[0].signals[:15000]
    expected = qtlag.delineate(qtlag.Recording(signals, 250))["qt_s"]
    found = qtlag.delineate(qtlag.Recording(gain * (signals + offset), 250))["qt_s"]
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=2e-4, nan_ok=True)


def test_averaging_adds_no_delay(short_test):
    recording, truth = short_test
    beats, time_s = qtlag.delineate(recording), np.arange(5, 510, 0.25)
    true, found = (np.interp(time_s, table["r_s"], table["qt_s"]) for table in (truth, beats))
    true, found = ((series - series.mean()) / series.std() for series in (true, found))
    assert abs(qtlag.estimate_delay(true, found, estimator="ls")) < 0.5


@pytest.mark.parametrize("kind", ["white", "wandering", "heart rate"])
def test_what_is_no_ecg_is_refused(kind):
    noise = np.random.default_rng(0).normal(size=30000)
    signal = {
        "white": noise,
        "wandering": noise.cumsum(),
        "heart rate": np.repeat(70 + noise[:120], 250),
    }
    with pytest.raises(qtlag.InputError, match="No heartbeats"):
        qtlag.delineate(qtlag.Recording(signal[kind], 250))


def test_the_multilead_rule_passes_over_a_lone_early_mark():
    marks = np.array([[-30, -12, -11, -10, -2], [-12, np.nan, np.nan, np.nan, -5]])
    assert earliest_agreed(marks).tolist() == [-12, -12]


def test_the_periodic_component_prefers_what_repeats_to_what_is_large():
    rng = np.random.default_rng(0)
    wave, noise = np.tile(np.hanning(50), (100, 1)), rng.normal(0, 3, (100, 50))
    segments = np.stack([wave + 0.01 * noise[::-1], noise, np.zeros_like(wave)], axis=1)
    assert np.argmax(np.abs(principal_component(segments))) == 1
    assert np.argmax(np.abs(periodic_component(segments, periods=3))) == 0


def test_of_twelve_leads_the_eight_independent_ones_are_used():
    names = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
    assert independent_leads([f"MDC_ECG_LEAD_{name}" for name in names]) == [0, 1, *range(6, 12)]
    assert independent_leads(["II", "III", "V"]) == [0, 1, 2]


@pytest.mark.parametrize("method", ["auto", "pca", "multilead"])
def test_losing_one_of_two_real_leads_makes_no_step(real_test, method):
    def lose(signals):
        signals[1080 * 360 :, 1] = 0

    intact, lost = (qtlag.delineate(r, method) for r in (real_test, altered(real_test, lose)))
    change_s = lost["qt_s"] - np.interp(lost["r_s"], intact["r_s"], intact["qt_s"])
    before, after = (
        change_s[lost["r_s"].between(*span)].median() for span in ((1050, 1078), (1082, 1110))
    )
    assert after == pytest.approx(before, abs=0.005)
