"""What a file holds, in a few plain facts."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from qtlag import phrases
from qtlag.beats import origin_of
from qtlag.formats import Data
from qtlag.recording import Recording

_ECG, _BEATS = "ecg", "beats"
_OF_ONE_KIND_ONLY = {_ECG: {"channels", "picked", "unit", "samples"}, _BEATS: {"beats"}}


@dataclass(frozen=True, kw_only=True)
class Description:
    """The fields' names are keys of `qtlag info --json`, and are stored in workspaces."""

    format: str
    kind: str
    fs: float | None = None
    leads: list[str] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)
    picked: list[int] = field(default_factory=list)
    unit: str = ""
    samples: int = 0
    beats: int = 0
    duration_s: float
    simulated: bool
    warnings: list[str]

    @property
    def is_ecg(self) -> bool:
        return self.kind == _ECG

    @property
    def summary(self) -> str:
        if self.is_ecg:
            content = f"{phrases.counted(len(self.leads), 'lead')} at {self.fs:.5g} Hz"
        else:
            content = phrases.counted(self.beats, "beat")
        return f"{self.format} · {content} · {phrases.duration(self.duration_s)}"

    def to_dict(self) -> dict[str, object]:
        foreign = _OF_ONE_KIND_ONLY[_BEATS if self.is_ecg else _ECG]
        return {name: value for name, value in asdict(self).items() if name not in foreign}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Description":
        return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})


def describe(data: Data) -> Description:
    if isinstance(data, Recording):
        origin = data.origin
        return Description(
            format=origin.format,
            kind=_ECG,
            fs=data.fs,
            leads=data.leads,
            channels=list(origin.channels),
            picked=list(origin.picked),
            unit=data.unit,
            samples=len(data.signals),
            duration_s=data.duration_s,
            simulated=origin.simulated,
            warnings=list(origin.warnings),
        )
    origin = origin_of(data)
    return Description(
        format=origin.format,
        kind=_BEATS,
        beats=len(data),
        duration_s=float(data["r_s"].iloc[-1] - data["r_s"].iloc[0]),
        simulated=origin.simulated,
        warnings=list(origin.warnings),
    )
