"""`qtlag simulate`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from typer import Argument, Option

from qtlag.cli import options as o
from qtlag.cli.console import deliver
from qtlag.cli.overwriting import refuse_overwrite
from qtlag.errors import InputError, choose
from qtlag.formats.writers.csv import beats_csv, csv_text
from qtlag.formats.writers.wfdb import signal_file, write_wfdb
from qtlag.simulation.conditions import CONDITIONS
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.experiments.plan import read_noise
from qtlag.simulation.heart import TABLE_KINDS, Protocol, beat_times_s, simulate_beats
from qtlag.simulation.ramps import NOISES, Ramp
from qtlag.simulation.waves import Change

_KINDS = dict.fromkeys(["ecg", "beats", "ramp"])


def run(
    kind: Annotated[
        str, Argument(metavar="[KIND]", help="ecg (eight leads, as WFDB), beats, or ramp.")
    ] = "ecg",
    output: o.Output = None,
    tau_exercise: Annotated[
        float, Option(help="True lag in exercise, and of a ramp, in s.")
    ] = 25.0,
    tau_recovery: Annotated[float, Option(help="True lag in recovery, in s.")] = 50.0,
    qt_model: Annotated[str, Option(metavar="NAME", help=f"{' or '.join(TABLE_KINDS)}.")] = "ideal",
    plateau: Annotated[float, Option(min=0, max=3600, help="Time at peak heart rate, in s.")] = 0.0,
    staged: Annotated[bool, Option("--staged", help="Raise the load in steps.")] = False,
    snr: Annotated[float, Option(min=0, max=120, help="ECG: at the peak, in dB.")] = 35.0,
    fs: Annotated[float, Option(min=125, max=2000, help="ECG: sampling rate, in Hz.")] = 500.0,
    noise_record: Annotated[
        Path | None, Option(help="ECG: take the muscle noise from this record.")
    ] = None,
    st_sag: Annotated[
        float, Option(min=-5, max=5, help="ECG: ST depression at the peak, in resting T heights.")
    ] = 0.0,
    t_gain: Annotated[
        float, Option(min=-5, max=5, help="ECG: the T wave at the peak, in resting T heights.")
    ] = 1.0,
    u_wave: Annotated[
        float, Option(min=-5, max=5, help="ECG: a U wave at the peak, in resting T heights.")
    ] = 0.0,
    motion_snr: Annotated[
        float | None,
        Option(min=-20, max=120, help="ECG: add motion, at this SNR in dB at the peak."),
    ] = None,
    condition: Annotated[
        str, Option(metavar="NAME", help=f"ECG: {', '.join(CONDITIONS)}.")
    ] = "none",
    ramp_duration: Annotated[float, Option(help="Ramp: its length, in s.")] = 40.0,
    noise: Annotated[str, Option(metavar="NAME", help=f"Ramp: {', '.join(NOISES)}.")] = "laplacian",
    noise_ms: Annotated[float, Option(help="Ramp: SD of the noise.")] = 10.0,
    seed: o.Seed = 0,
) -> None:
    choose(_KINDS, kind, "kind of simulation")
    if kind != "ecg":
        refuse_overwrite([output], [noise_record])
    rng = np.random.default_rng(seed)
    if kind == "ramp":
        ramp = Ramp(tau_exercise, ramp_duration, noise_ms, noise)
        memoryless, observed = ramp.series(rng)
        table = pd.DataFrame(
            {"time_s": ramp.time_s, "memoryless_qt_s": memoryless, "qt_s": observed}
        )
        deliver(csv_text(table, simulated=True), output)
        return
    protocol = Protocol(plateau_s=plateau, stepped=staged)
    heart = replace(
        choose(TABLE_KINDS, qt_model, "QT model"),
        tau_exercise_s=tau_exercise,
        tau_recovery_s=tau_recovery,
    )
    if kind == "beats":
        beats = simulate_beats(beat_times_s(protocol, rng), protocol.peak_s, heart, rng)
        deliver(beats_csv(beats), output)
        return
    header = output or Path("simulated.hea")
    if header.suffix not in ("", ".hea"):
        raise InputError(
            "An ECG is written as WFDB, so end its name in .hea. For CSV, use `simulate beats`."
        )
    header = header.with_suffix(".hea")
    truth_file = header.with_suffix(".truth.csv")
    refuse_overwrite([header, truth_file], [noise_record])
    if not (header.is_file() and signal_file(header).name.encode() in header.read_bytes()):
        refuse_overwrite([signal_file(header)], [noise_record])  # no earlier run wrote it
    chosen = choose(CONDITIONS, condition, "condition")
    recording, truth = exercise_ecg(
        protocol,
        replace(heart, jitter_ms=0),
        snr_db=snr,
        fs=fs,
        seed=seed,
        noise_record=read_noise(noise_record) if noise_record else None,
        change=Change(st_sag, t_gain, u_wave=u_wave),
        motion_snr_db=motion_snr,
        shape=chosen.shape,
        dropped_every=chosen.dropped_every,
    )
    write_wfdb(chosen.altered(recording, truth), header)
    deliver(beats_csv(truth), truth_file)
    print(
        f"Wrote the simulated ECG {header}, its signal file, and its true beats.", file=sys.stderr
    )
