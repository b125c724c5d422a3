"""The beat table: one row per heartbeat. Everything after it works without the ECG."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, Span, known_median, runs
from qtlag.header_names import migrated_warning
from qtlag.recording import Origin

COLUMNS = ("r_s", "qrs_onset_s", "t_end_s", "rr_s", "qt_s", "label")
NORMAL, ECTOPIC, NOISY = LABELS = ("normal", "ectopic", "noisy")
PACED_ATRIUM, PACED_VENTRICLE = "paced_atrium", "paced_ventricle"
WIDENED, INVERTED, RESHAPED = SHAPE_CHANGES = ("widened", "inverted", "reshaped")
FLAGS = ("doubtful", PACED_ATRIUM, PACED_VENTRICLE, *SHAPE_CHANGES)
"""Optional columns that are 1 at the beats of a stretch, and otherwise 0."""
OTHER_T_END = "other_t_end_s"
"""An optional column: where else the T wave could credibly be said to end."""
LONGEST_RR_S = 3.0
"""A longer interval is a gap in the data, and not a heartbeat."""
RANGES_S = {"RR": (0.2, LONGEST_RR_S), "QT": (0.1, 0.9)}
"""Outside these an interval counts as missing, whether it was read or measured."""

PlainEdit: TypeAlias = dict[str, object]
"""An edit as the JSON result lists it."""
History: TypeAlias = Mapping[Hashable, object]
"""A table's origin, delineation and edits, as plain data."""


@dataclass(frozen=True)
class Delineation:
    """How a table's marks were found."""

    lead_method: str = ""
    leads: list[str] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    """Of those leads, among the recording's."""
    weights: list[tuple[float, list[float]]] = field(default_factory=list)
    """Each time at which the T-wave lead was learnt, and the weight that each lead got."""
    marks: str = ""
    """For marks that were given with the ECG, their file's format and digest. Its name is left
    out, since it may be a patient's. The lead method then only chose what is drawn."""

    def as_settings(self) -> dict[str, object]:
        found = {"lead_method": self.lead_method, "leads": self.leads} if self.lead_method else {}
        return {**found, "marks": self.marks} if self.marks else {**found}


def beat_table(r_s: FloatArray, origin: Origin, **columns: object) -> pd.DataFrame:
    """A table with every standard column. RR comes from the beat times unless it is given."""
    rr_s = np.diff(r_s, prepend=np.nan)
    rr_s[rr_s > LONGEST_RR_S] = np.nan
    defaults = dict.fromkeys(COLUMNS, np.nan) | {"r_s": r_s, "rr_s": rr_s, "label": NORMAL}
    return with_origin(pd.DataFrame(defaults | columns), origin)


def with_origin(beats: pd.DataFrame, origin: Origin) -> pd.DataFrame:
    """What is known of a table travels in its `attrs`, which only this module touches.

    It is kept as plain data, so that pandas can store it in any format.
    """
    beats.attrs["origin"] = asdict(origin)
    return beats


def origin_of(beats: pd.DataFrame) -> Origin:
    stored = beats.attrs.get("origin", {})
    return Origin(**{k: tuple(v) if isinstance(v, list) else v for k, v in stored.items()})  # type: ignore[arg-type]


def with_delineation(beats: pd.DataFrame, how: Delineation) -> pd.DataFrame:
    beats.attrs["delineation"] = {
        "lead_method": how.lead_method,
        "leads": how.leads,
        "marks": how.marks,
    }
    beats.attrs["t_lead"] = {"leads": how.positions, "weights": how.weights}
    return beats


def delineation_of(beats: pd.DataFrame) -> Delineation:
    """Empty for a table that qtlag did not delineate."""
    t_lead = beats.attrs.get("t_lead", {"leads": [], "weights": []})
    named = beats.attrs.get("delineation", {})
    return Delineation(**named, positions=t_lead["leads"], weights=t_lead["weights"])


def with_edits(beats: pd.DataFrame, edits: list[PlainEdit]) -> pd.DataFrame:
    beats.attrs["edits"] = edits
    return beats


def edits_of(beats: pd.DataFrame) -> list[PlainEdit]:
    """What a review has changed in the table."""
    return list(beats.attrs.get("edits", []))


def history_of(beats: pd.DataFrame) -> History:
    return beats.attrs


def with_history(beats: pd.DataFrame, history: History) -> pd.DataFrame:
    """Hand on all that is known of another table, or of one that was stored."""
    beats.attrs.update(history)
    origin = origin_of(beats)
    warnings = tuple(migrated_warning(warning, origin.channels) for warning in origin.warnings)
    return with_origin(beats, replace(origin, warnings=warnings))


def column(beats: pd.DataFrame, name: str) -> FloatArray:
    """A numeric column, as an array that is safe to change."""
    return beats[name].to_numpy(dtype=float, copy=True)


def labelled(beats: pd.DataFrame, label: str) -> BoolArray:
    return np.asarray(np.asarray(beats["label"].array) == label)


def possible_s(beats: pd.DataFrame, interval: str) -> FloatArray:
    """`interval` is "RR" or "QT". Values that no heart has are NaN."""
    values_s, (low_s, high_s) = column(beats, f"{interval.lower()}_s"), RANGES_S[interval]
    return np.where((values_s >= low_s) & (values_s <= high_s), values_s, np.nan)


def sinus_rr_s(beats: pd.DataFrame) -> FloatArray:
    """RR, with NaN for the intervals on either side of an ectopic beat."""
    ectopic = labelled(beats, ECTOPIC)
    rr_s = possible_s(beats, "RR")
    rr_s[ectopic | np.r_[False, ectopic[:-1]]] = np.nan
    return rr_s


def normal_qt_s(beats: pd.DataFrame) -> FloatArray:
    """QT, with NaN for every beat that is not normal."""
    return np.where(labelled(beats, NORMAL), possible_s(beats, "QT"), np.nan)


def own_qt_s(beats: pd.DataFrame) -> FloatArray:
    """Each normal beat's QT, with nothing of its neighbours' in it."""
    name = "own_qt_s" if "own_qt_s" in beats else "qt_s"
    return np.where(np.isfinite(normal_qt_s(beats)), column(beats, name), np.nan)


def baseline_knots_s(beats: pd.DataFrame) -> FloatArray:
    """QRS onsets. Where given marks have none, it is taken to lie as far before R as theirs do."""
    r_s, onset_s = column(beats, "r_s"), column(beats, "qrs_onset_s")
    if not delineation_of(beats).marks:
        return onset_s
    return np.where(np.isnan(onset_s), r_s + known_median(onset_s - r_s), onset_s)


def qt_sd_s(beats: pd.DataFrame) -> FloatArray:
    """How well each beat's QT is known, as a standard error. NaN where the table does not say."""
    return column(beats, "qt_sd_s") if "qt_sd_s" in beats else np.full(len(beats), np.nan)


def flagged(beats: pd.DataFrame, flag: str) -> BoolArray:
    return column(beats, flag) > 0 if flag in beats else np.zeros(len(beats), bool)


def in_doubt(beats: pd.DataFrame) -> BoolArray:
    """Beats of the stretches in which T end could not be followed with confidence."""
    return flagged(beats, "doubtful")


def set_by_hand(beats: pd.DataFrame) -> BoolArray:
    """Beats whose QT a reviewer has set. No rule for outliers may replace or discount it."""
    return flagged(beats, "by_hand")


def doubtful_stretches(beats: pd.DataFrame) -> list[Span]:
    """From the first to the last beat of each such stretch."""
    r_s = column(beats, "r_s")
    return [(float(r_s[start]), float(r_s[stop - 1])) for start, stop in runs(in_doubt(beats))]
