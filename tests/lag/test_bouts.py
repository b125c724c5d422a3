import json
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.lag.bouts import find_bouts
from qtlag.lag.markers import choose_bout
from qtlag.lag.series import make_series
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
    assert "bout 2 of 2" in result._repr_html_()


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
    assert result.memory_lag("exercise").reasons[0].spans_s == ((420, 700),)
    assert result.memory_lag("exercise").codes[0] == "no_bout"
    assert result.memory_lag("overall").usable


def test_a_test_outside_the_recording_is_refused(two_bouts):
    with pytest.raises(qtlag.InputError, match="must cover at least"):
        qtlag.analyze(two_bouts, test_s=(5000, 6000))


def test_a_slow_small_fall_is_a_recovery():
    protocol = Protocol(120, 480, 0, 360, 0, rest_bpm=70, peak_bpm=150, end_bpm=134)
    result = qtlag.analyze(session((protocol, (30, 40))))
    recovery = result.memory_lag("recovery")
    assert recovery.ci_s[0] < 40 < recovery.ci_s[1]
    assert "stops_early" not in recovery.codes
    cut = qtlag.analyze(result.beats[result.beats["r_s"] < 700]).memory_lag("recovery")
    assert "stops_early" in cut.codes


def test_the_cycle_test_of_a_real_session_is_chosen(data):
    bout = qtlag.analyze(data / "real/078_2_ecg.hea").bout
    assert bout.start_s == pytest.approx(1364, abs=60)


def restless_beats(rng):
    """Twenty minutes in which heart rate turns every 5 to 60 s, as in a ball game."""
    turns_s = np.cumsum(rng.uniform(5, 60, 60))
    rates_bpm = 140 + rng.uniform(5, 40) * rng.uniform(-1, 1, len(turns_s))
    time_s = np.arange(0, 1200, 0.25)
    count = np.cumsum(np.interp(time_s, turns_s, rates_bpm)) / 240
    r_s = np.interp(np.arange(1, count[-1]), count, time_s)
    rr_s = np.diff(r_s, prepend=np.nan)
    return pd.DataFrame({"r_s": r_s, "rr_s": rr_s, "qt_s": 0.4 * np.sqrt(rr_s), "label": "normal"})


def test_the_times_of_bouts_are_in_order_whatever_is_cut_excluded_or_chosen():
    checked = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        beats, cut_s = restless_beats(rng), (rng.uniform(0, 400), rng.uniform(600, 1200))
        gaps_s = rng.uniform(*cut_s, rng.integers(4))
        excluded_s = tuple((start_s, start_s + rng.uniform(5, 120)) for start_s in gaps_s)
        series = make_series(beats[beats["r_s"].between(*cut_s)], excluded_s)
        for test_s in (None, tuple(np.sort(rng.uniform(*cut_s, 2)))):
            found = find_bouts(series, test_s).found
            for bout in found:
                top_s = bout.top_s[0], bout.peak_s, bout.top_s[1]
                own_s = bout.rest_start_s, bout.start_s, *top_s, bout.exercise_end_s, bout.end_s
                times_s = [series.span_s[0], *own_s, series.span_s[1]]
                assert times_s == sorted(times_s), seed
            assert all(one.end_s <= other.start_s for one, other in pairwise(found)), seed
            checked += len(found)
    assert checked > 1000


def test_a_workout_that_never_slows_much_gives_a_result(data):
    bouts = qtlag.analyze(data / "hearts/CRO_S2_CRD1.mat", fs=250).to_dict()["bouts"]
    assert bouts
    assert all(bout["start_s"] <= bout["peak_s"] <= bout["end_s"] for bout in bouts)
