"""What every experiment is given, and what it gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from qtlag.errors import InputError
from qtlag.formats import read
from qtlag.progress import Progress, silent
from qtlag.recording import Recording

Tables: TypeAlias = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class ExperimentPlan:
    """`noise_folder` holds the MIT-BIH noise records `bw`, `ma` and `em`, to replace synthetic noise."""

    scale: float = 1.0
    seed: int = 0
    noise_folder: Path | None = None
    progress: Progress = silent

    def runs(self, usual: int) -> int:
        return max(round(self.scale * usual), 1)

    def noise_record(self, name: str) -> Recording | None:
        return None if self.noise_folder is None else read_noise(self.noise_folder / f"{name}.hea")


def read_noise(path: Path) -> Recording:
    record = read(path)
    if not isinstance(record, Recording):
        raise InputError(
            f"{path.name} is a beat table. Give a record of noise, such as nstdb's ma.hea."
        )
    return record
