"""`qtlag validate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qtlag.cli import options as o
from qtlag.cli.console import progress_bar
from qtlag.errors import choose
from qtlag.progress import part_of
from qtlag.report.markdown import markdown
from qtlag.simulation.experiments import EXPERIMENTS
from qtlag.simulation.experiments.plan import ExperimentPlan


def run(
    names: Annotated[
        list[str] | None,
        Argument(metavar="[EXPERIMENT]...", help=f"Of: {', '.join(EXPERIMENTS)}. By default, all."),
    ] = None,
    scale: Annotated[float, Option(min=0.01, max=100, help="Multiplies the number of runs.")] = 1.0,
    noise: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="The MIT-BIH Noise Stress Test Database, for real noise."),
    ] = None,
    seed: o.Seed = 0,
) -> None:
    """Run the papers' experiments on simulated data, and print our figures beside theirs.

    All of them take a few minutes.
    """
    experiments = [choose(EXPERIMENTS, name, "experiment") for name in names or EXPERIMENTS]
    # A wrong folder is refused now, and not minutes later by the first experiment that needs it.
    ExperimentPlan(noise_folder=noise).noise_record("ma")
    for done, experiment in enumerate(experiments):
        with progress_bar(log=True) as progress:
            tables = experiment(
                ExperimentPlan(scale, seed, noise, part_of(progress, done, len(experiments)))
            )
        for title, table in tables.items():
            print(f"### {title}\n\n{markdown(table, digits=2)}\n", flush=True)
