"""The papers' experiments, run on our own simulators, with our figures beside the published ones."""

from collections.abc import Callable

from qtlag.simulation.experiments import almeida, perez, romagnoli
from qtlag.simulation.experiments.plan import ExperimentPlan, Tables

EXPERIMENTS: dict[str, Callable[[ExperimentPlan], Tables]] = {
    "romagnoli": romagnoli.run,
    "perez": perez.run,
    "almeida": almeida.run,
}
