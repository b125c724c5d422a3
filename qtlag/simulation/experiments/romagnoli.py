"""Romagnoli 2023: the four estimators on 800 noisy ramps.

The paper's noise of 0.010 to 0.50 s would bury its 0.1 s step, so it is read as 10 to 50 ms.
"""

import numpy as np
import pandas as pd

from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.simulation.experiments.plan import ExperimentPlan, Tables
from qtlag.simulation.ramps import Ramp

_PUBLISHED_SD_S = {("gaussian", "ls"): 1.20, ("gaussian", "bcc"): 1.34, ("laplacian", "le"): 0.90}
_KINDS = ("gaussian", "laplacian")
# Section II-C: each ramp is drawn evenly from these ranges.
_SLOW_QT_S, _FAST_QT_S = (0.33, 0.40), (0.23, 0.30)
_LAG_S, _RAMP_S, _NOISE_MS = (0, 70), (10, 70), (10, 50)
_RAMPS_EACH_WAY = 200


def run(plan: ExperimentPlan) -> Tables:
    rng, count, rows = np.random.default_rng(plan.seed), 2 * plan.runs(_RAMPS_EACH_WAY), []
    for done, noise in enumerate(_KINDS):
        errors, bounds_s = [], []
        for trial in range(count):
            plan.progress((done + trial / count) / len(_KINDS), "Romagnoli's ramps")
            slow, fast = rng.uniform(*_SLOW_QT_S), rng.uniform(*_FAST_QT_S)
            levels_s = (slow, fast) if trial % 2 else (fast, slow)
            lag_s, ramp_s = rng.uniform(*_LAG_S), rng.uniform(*_RAMP_S)
            ramp = Ramp(lag_s, ramp_s, rng.uniform(*_NOISE_MS), noise, levels_s)
            errors.append(ramp.errors_s(rng))
            bounds_s.append(ramp.bound_s)
        table, bound_s = pd.DataFrame(errors), np.sqrt(np.mean(np.square(bounds_s)))
        for name in ESTIMATORS:
            published_s = _PUBLISHED_SD_S.get((noise, name))
            rows.append((noise, name, table[name].mean(), table[name].std(), bound_s, published_s))
    headings = ["Noise", "Estimator", "Mean error (s)", "SD (s)", "Bound (s)", "Paper's SD (s)"]
    return {f"Romagnoli 2023: {2 * count} simulated ramps": pd.DataFrame(rows, columns=headings)}
