"""Inputs that many tests read and none changes, made once in a process."""

from functools import cache

import numpy as np

import qtlag
from benchmarks.scoring import DATA
from qtlag.simulation.heart import Protocol, Repolarisation, beat_times_s, simulate_beats


@cache
def analysed(name):
    """A public record, such as "stdb/302.hea". A test that calls this asks for `data`."""
    return qtlag.analyze(DATA / name, **({"fs": 250} if name.endswith(".mat") else {}))


@cache
def clean_test():
    """A clean test with a plateau, and true lags of 25 and 50 s."""
    protocol, rng = Protocol(plateau_s=400, end_s=300), np.random.default_rng(0)
    r_s = beat_times_s(protocol, rng)
    return qtlag.analyze(simulate_beats(r_s, protocol.peak_s, Repolarisation(jitter_ms=2), rng))
