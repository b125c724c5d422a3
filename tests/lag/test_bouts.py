import json
import re

import numpy as np
import pytest

import qtlag
from qtlag.lag.markers import choose_bout
from qtlag.simulation.heart import Protocol, Repolarisation, beat_times_s, simulate_beats

WARM_UP = Protocol(120, 120, 0, 120, 240, rest_bpm=70, peak_bpm=115, end_bpm=70)
TEST = Protocol(120, 480, 0, 240, 180, rest_bpm=70, peak_bpm=160, end_bpm=80)


def session(*parts):
    """Bouts end to end, each a protocol with its own two lags."""
    rng = np.random.default_rng(0)
    tables = [
        simulate_beats(beat_times_s(p, rng), p.peak_s, Repolarisation(*lags_s, jitter_ms=2), rng)
        for p, lags_s in parts
    ]
    rr_s, qt_s = (np.concatenate([table[name] for table in tables]) for name in ("rr_s", "qt_s"))
    return (
        tables[0]
        .reindex(range(len(rr_s)))
        .assign(r_s=np.cumsum(rr_s), rr_s=rr_s, qt_s=qt_s, label="normal")
    )


@pytest.fixture(scope="module")
def two_bouts():
    return session((WARM_UP, (15, 20)), (TEST, (35, 50)))


def lags_s(result):
    return [result.memory_lag(phase).tau_s for phase in ("exercise", "recovery")]


def test_the_bouts_are_found_and_the_hardest_is_the_test(two_bouts):
    result = qtlag.analyze(two_bouts)
    bouts = result.to_dict()["bouts"]
    times_s = [bout[name] for bout in bouts for name in ("start_s", "peak_s")]
    assert times_s == pytest.approx([120, 240, 720, 1200], abs=20)
    assert [bout["analysed"] for bout in bouts] == [False, True]
    assert lags_s(result) == pytest.approx([35, 50], abs=3)
    assert "bout 2 of 2" in result.sentence


def test_another_bout_can_be_chosen_and_the_overall_lag_stays(two_bouts):
    usual = qtlag.analyze(two_bouts)
    for test_s in ((0, 590), choose_bout(usual, 200).test_s):
        chosen = qtlag.analyze(two_bouts, test_s=test_s)
        assert lags_s(chosen) == pytest.approx([15, 20], abs=3)
        assert chosen.ramps["recovery"].ramp_s[1] < 720
        assert chosen.memory_lag("overall") == usual.memory_lag("overall")


def test_the_command_takes_the_bout_and_the_fitted_law(cli, two_bouts, tmp_path):
    two_bouts.to_csv(tmp_path / "beats.csv", index=False)
    options = "--test", "0:00", "9:50", "--model", "fitted"
    result = json.loads(cli("analyze", tmp_path / "beats.csv", "--json", *options)[1])
    assert [bout["analysed"] for bout in result["bouts"]] == [True, False]
    assert result["qt_rr"]["model"] == "fitted"
    assert result["lag"]["exercise"]["tau_s"] == pytest.approx(15, abs=4)
    summary = cli("analyze", tmp_path / "beats.csv", *options)[1]
    overall_s = result["memory_fit"]["overall"]["tau_s"]
    assert re.match(f"QT lags heart rate by (roughly )?{overall_s:.0f} s", summary)
    assert "bout 1 of 2" in " ".join(summary.split())


def test_a_stretch_without_exercise_is_no_test(two_bouts):
    result = qtlag.analyze(two_bouts, test_s=(420, 700))
    assert "neither rises nor falls" in result.memory_lag("exercise").reasons[0].text
    assert result.memory_lag("overall").usable


def test_a_test_outside_the_recording_is_refused(two_bouts):
    with pytest.raises(qtlag.InputError, match="must cover at least"):
        qtlag.analyze(two_bouts, test_s=(5000, 6000))


def test_a_slow_small_fall_is_a_recovery():
    protocol = Protocol(120, 480, 0, 360, 0, rest_bpm=70, peak_bpm=150, end_bpm=134)
    result = qtlag.analyze(session((protocol, (30, 40))))
    recovery = result.memory_lag("recovery")
    assert recovery.ci_s[0] < 40 < recovery.ci_s[1]
    assert not any("stop" in reason for reason in result.quality.reasons)


def test_the_cycle_test_of_a_real_session_is_chosen(data):
    bout = qtlag.analyze(data / "real/078_2_ecg.hea").bout
    assert bout.start_s == pytest.approx(1364, abs=60)
