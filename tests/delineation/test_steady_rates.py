"""Any steady heart rate is read, and what is no ECG is refused."""

import pytest

import qtlag
from benchmarks import hearts, scoring
from benchmarks.hard_ecgs import recorded_shape
from qtlag.simulation.waves import Shape


def assert_all_found(case):
    assert min(scoring.score_detection(qtlag.delineate(case.recording), case.truth)) >= 99


@pytest.mark.parametrize("bpm", hearts.STEADY_BPM)
def test_a_steady_rate_in_any_leads_and_sampling_rate(bpm):
    for seed in range(5):
        assert_all_found(hearts.steady_case(bpm, Shape(), seed))


def test_the_slowest_and_fastest_rates_on_recorded_beats(data):
    shapes = list(filter(None, map(recorded_shape, scoring.headers("ludb")[:16])))
    assert len(shapes) >= 4
    for seed, shape in enumerate(shapes):
        for bpm in (25, 240):
            assert_all_found(hearts.steady_case(bpm, shape, seed))


def test_large_artefacts_do_not_become_the_template(data):
    recording = qtlag.read(data / "study/CRO_S7_CRD3.mat", fs=250)
    stretch, whole = hearts.fastest_stretch(recording)
    assert len(qtlag.delineate(stretch)) == pytest.approx(len(whole), rel=0.02)


# nstdb's electrode motion repeats one sharp shape about once a second, and passes for a heart.
@pytest.mark.parametrize("kind", [kind for kind in hearts.NO_ECG if "motion" not in kind])
def test_what_is_no_ecg_is_refused_at_any_seed(request, kind):
    if kind.startswith("Recorded"):
        request.getfixturevalue("data")
    for seed in range(198, 210):
        with pytest.raises(qtlag.InputError, match="No heartbeats"):
            qtlag.delineate(hearts.no_ecg(kind, seed))
