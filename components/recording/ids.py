"""Ids of the components on a recording's page. The scripts in assets/ use them too."""

from enum import StrEnum


class Id(StrEnum):
    RECORDING = "recording"
    ACTION = "action"  # not a dcc.Store: assets/recording.js receives what is sent to it
    REVISION = "revision"
    NAME = "recording-name"
    FILE = "recording-file"
    SAVED = "saved"
    UNDO = "undo"
    REDO = "redo"
    ANSWER = "answer"
    FIGURES = "answer-figures"
    QUALITY = "quality"
    SENTENCE = "sentence"
    STAGES = "stages"
    CORRECTIONS = "corrections"


class Trend(StrEnum):
    PLOT = "series"
    RAMPS = "ramps"
    LAGS = "ramp-lags"
    REMARKS = "ramp-remarks"
    LAW = "law"
    PRESET = "recording-preset"
    EXCLUDE_FROM = "exclude-from"
    EXCLUDE_TO = "exclude-to"


class Ecg(StrEnum):
    GO = "ecg-go"  # not a dcc.Store either, like `Id.ACTION`
    TIME = "ecg-time"
    PLACES = "ecg-places"
    PAPER = "ecg"
    SPEED = "paper-speed"
    GAIN = "paper-gain"
    CALIPERS = "calipers"
    ENLARGE = "enlarge-ecg"
    SAVE = "save-ecg"
    BEAT = "beat"
    AVERAGE = "average-beat"
    CANDIDATES = "t-end-candidates"
    SCOPE = "anchor-scope"


class Leads(StrEnum):
    BODY = "lead-choices"
    CHOSEN = "leads"
    METHOD = "lead-method"
    MEASURE = "measure-again"
    QUALITY = "lead-quality"
    OFFER = "older-method"
    RENEW = "measure-anew"
    GIVEN = "given-marks"
    USE_OWN = "use-own-marks"


def setting(name: str) -> dict[str, str]:
    """The id of the box or the slider for one of `controls.values`."""
    return {"setting": name}


def chooser(name: str) -> dict[str, str]:
    """The id of a group of radio buttons. assets/recording.js reads these without waiting for Dash."""
    return {"chooser": name}
