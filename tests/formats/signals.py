"""Twenty seconds of an ECG, and of other things that are recorded beside one."""

import numpy as np

FS = 500
TIME_S = np.arange(20 * FS) / FS
_RNG = np.random.default_rng(0)
_R_S = np.cumsum(_RNG.normal(0.8, 0.04, 26))


def _each_beat(delay_s, width_s, hz=0):
    since_s = TIME_S[:, None] - _R_S - delay_s
    return (np.exp(-0.5 * (since_s / width_s) ** 2) * np.cos(2 * np.pi * hz * since_s)).sum(axis=1)


def _noisy(wave, sd):
    return (wave + _RNG.normal(0, sd, len(wave))).round(3)


LEAD_II = _noisy(_each_beat(0, 0.01) + 0.3 * _each_beat(0.25, 0.04), 0.01)
LEAD_V1 = _noisy(0.2 * _each_beat(-0.01, 0.008) - 0.8 * _each_beat(0.02, 0.012), 0.01)
LEADS = np.c_[LEAD_II, LEAD_V1]
NOT_ECG = {
    "heart sounds": _noisy(_each_beat(0.04, 0.015, 45) + 0.6 * _each_beat(0.35, 0.012, 60), 0.02),
    "chest vibration": _noisy(_each_beat(0.07, 0.04, 18) + 0.6 * _each_beat(0.37, 0.03, 22), 0.05),
    "pulse wave": _noisy(_each_beat(0.3, 0.08) + 0.4 * _each_beat(0.55, 0.1), 0.005),
    "breathing": _noisy(np.sin(2 * np.pi * 0.25 * TIME_S) + 0.02 * LEAD_II, 0.01),
    "steps": _noisy(np.sin(np.pi * 2.3 * TIME_S) ** 40, 0.03),
    "scalp": _noisy(0.02 * np.sin(2 * np.pi * 10 * TIME_S) + 0.03 * LEAD_II, 0.01),
    "muscle": _noisy(0 * TIME_S, 0.3),
    "nothing": 0 * TIME_S,
}


def assert_close(found, expected, abs=None, nan_ok=False):
    """As `pytest.approx`, which compares arrays value by value in Python, and so is slow."""
    rtol, atol = (1e-6, 1e-12) if abs is None else (0, abs)
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol, atol, equal_nan=nan_ok)
