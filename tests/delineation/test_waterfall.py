"""The views of the ECG, on beats whose waves are known in closed form."""

import numpy as np
import pytest

from qtlag import Recording
from qtlag.beats import Delineation, beat_table, with_delineation
from qtlag.delineation.excerpt import average_beat, averaged_span, excerpt
from qtlag.delineation.waterfall import t_end_line, waterfall
from qtlag.recording import Origin

FS, T_WAVE_MV, T_WIDTH_S = 200.0, 0.3, 0.04


def drifting_t_waves(duration_s):
    """A beat each second, on an offset, whose T peak moves from 300 to 200 ms after R."""
    time_s = np.arange(round(duration_s * FS)) / FS
    r_s = np.arange(0.3, duration_s - 1)
    peak_s = lambda at_s: 0.3 - 0.1 * at_s / duration_s  # noqa: E731
    from_r_s = time_s % 1 - 0.3
    wave = np.exp(-((from_r_s / 0.012) ** 2))
    wave += T_WAVE_MV * np.exp(-(((from_r_s - peak_s(time_s)) / T_WIDTH_S) ** 2))
    beats = beat_table(r_s, Origin(), qrs_onset_s=r_s - 0.04, t_end_s=r_s + peak_s(r_s) + 0.08)
    with_delineation(beats, Delineation(positions=[0, 1], weights=[(0.0, [0.5, -0.5])]))
    return Recording(np.c_[wave + 40, -wave], FS), beats, peak_s


@pytest.mark.parametrize("duration_s", [120, 4 * 3600])
def test_the_waterfall_shows_the_t_wave_where_it_lies(duration_s):
    recording, beats, peak_s = drifting_t_waves(duration_s)
    drawn = waterfall(recording, beats)
    late = drawn.offset_s > 0.1
    ridge_s = drawn.offset_s[late][np.argmax(drawn.values[late], axis=0)]
    assert ridge_s == pytest.approx(peak_s(drawn.time_s), abs=0.005)
    assert drawn.values[late].max(axis=0) == pytest.approx(T_WAVE_MV, rel=0.03)
    assert t_end_line(beats, drawn.time_s) == pytest.approx(peak_s(drawn.time_s) + 0.08, abs=0.004)


def test_the_waterfall_is_blank_where_no_beat_is_normal():
    recording, beats, _ = drifting_t_waves(120)
    beats.loc[beats["r_s"].between(40, 80), "label"] = "noisy"
    drawn = waterfall(recording, beats)
    blank = np.isnan(drawn.values).all(axis=0)
    assert drawn.time_s[blank][[0, -1]] == pytest.approx([47, 73])
    assert np.isnan(waterfall(recording, beats.assign(label="noisy")).values).all()


def test_an_average_beat_leaves_out_excluded_beats():
    recording, beats, peak_s = drifting_t_waves(120)
    piece = excerpt(recording, beats, averaged_span(60))
    kept = average_beat(piece, beats, 60, [(0, 66)])
    assert kept.beats == 4
    assert kept.t_end_s == pytest.approx(peak_s(67.8) + 0.08)
    assert average_beat(piece, beats, 60, [(45, 75)]) is None
