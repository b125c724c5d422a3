"""Whether the records whose T end is far from a cardiologist's are the ones with a second end."""

import pandas as pd

from benchmarks import scoring
from qtlag.beats import OTHER_T_END

OFF_MS = 40


def second_ends(pairs: list[tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    """From each record's beats and reference marks: whether those that are off get a second end."""
    records = pd.DataFrame(
        {
            "Records": True,
            "With a second end": OTHER_T_END in beats,
            f"Second end within {OFF_MS} ms": OTHER_T_END in beats
            and _is_near(beats[OTHER_T_END], beats, truth),
            "near": _is_near(beats["t_end_s"], beats, truth),
        }
        for beats, truth in pairs
    )
    near = records.pop("near")
    groups = {f"Over {OFF_MS} ms off": ~near, f"Within {OFF_MS} ms": near}
    return pd.DataFrame(
        {"Median error": name, **records[rows].sum().to_dict()} for name, rows in groups.items()
    )


def _is_near(end_s: "pd.Series[float]", beats: pd.DataFrame, truth: pd.DataFrame) -> bool:
    """By the median error of a record, however far off its marks are."""
    matched = scoring.nearest(truth["r_s"].to_numpy(), beats["r_s"].to_numpy())
    error_s = (end_s.to_numpy()[matched] - truth["t_end_s"]).median()
    return bool(1e3 * abs(error_s) <= OFF_MS)
