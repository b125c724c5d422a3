"""What a file holds, in a few plain facts."""

from typing import Any

from qtlag.beats import origin_of
from qtlag.formats import Data
from qtlag.recording import Recording


def describe(data: Data) -> dict[str, Any]:
    if isinstance(data, Recording):
        origin = data.origin
        facts: dict[str, Any] = {
            "kind": "ecg",
            "fs": data.fs,
            "leads": data.leads,
            "channels": list(origin.channels),
            "picked": list(origin.picked),
            "unit": data.unit,
            "samples": len(data.signals),
            "duration_s": data.duration_s,
        }
    else:
        origin = origin_of(data)
        duration_s = float(data["r_s"].iloc[-1] - data["r_s"].iloc[0])
        facts = {
            "kind": "beats",
            "fs": None,
            "leads": [],
            "beats": len(data),
            "duration_s": duration_s,
        }
    notes = {"simulated": origin.simulated, "warnings": list(origin.warnings)}
    return {"format": origin.format, **facts, **notes}
