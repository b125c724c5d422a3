import numpy as np

import qtlag
from qtlag.simulation.demo import exercise_demo
from qtlag.variability.stretches import BeatSeries


def test_a_rise_and_fall_is_not_steady():
    rng, hump = np.random.default_rng(0), np.sin(np.linspace(0, np.pi, 350))
    rr_s, qt_s = 0.45 + rng.normal(0, 0.003, 350), 0.3 + rng.normal(0, 0.002, 350)
    sinus = np.ones(350, dtype=bool)
    assert BeatSeries(np.cumsum(rr_s), rr_s, qt_s, sinus).stationary
    assert not BeatSeries(np.cumsum(rr_s), rr_s - 0.03 * hump, qt_s, sinus).stationary
    assert not BeatSeries(np.cumsum(rr_s), rr_s, qt_s - 0.015 * hump, sinus).stationary


def test_the_demo_exercise_test_is_never_steady_for_350_beats():
    (reason,) = qtlag.analyze_variability(exercise_demo())["reason"]
    assert "never steady" in reason
