"""`qtlag tune`."""

from functools import partial
from typing import Annotated

from typer import Option

from qtlag import phrases
from qtlag.cli import options as o
from qtlag.cli.console import print_json, progress_bar, warn
from qtlag.cohort.batch import profile_entry
from qtlag.cohort.groups import ordered
from qtlag.cohort.manifest import read_entries
from qtlag.cohort.results import MARKERS
from qtlag.cohort.study import CohortSettings, Study, Subject
from qtlag.cohort.tuning import PERMUTATIONS, TUNABLE, check_request, tune
from qtlag.formats.options import ReadOptions
from qtlag.lag.settings import Settings
from qtlag.review import Review
from qtlag.workers import Failure, open_workers


@o.reads_files
def run(
    manifest: o.Manifest,
    as_json: o.AsJson = False,
    estimator: Annotated[str, Option(metavar="NAME", help=f"{' or '.join(TUNABLE)}.")] = "le",
    marker: Annotated[str, Option(metavar="NAME", help=f"{', '.join(MARKERS)}.")] = "delta_s",
    group: Annotated[
        list[str] | None, Option(help="Compare only these. Give it once for each.")
    ] = None,
    permutations: Annotated[int, Option(min=1, max=1_000_000)] = PERMUTATIONS,
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    model: o.Model = "hyperbolic",
    ramp_rule: o.RampRule = "excursion",
    lead_method: o.LeadMethod = "auto",
    *,
    reading: ReadOptions,
) -> None:
    review = Review(Settings("le", model, ramp_rule), reading, lead_method)
    entries, warnings = read_entries(manifest)
    check_request(ramp_rule, estimator, marker, group, ordered(entry.group for entry in entries))
    subjects = {}
    with open_workers(jobs, scheduler) as workers, progress_bar(log=True) as progress:
        for entry, made in workers.run(partial(profile_entry, review, estimator), entries):
            profile, error = (None, made.message) if isinstance(made, Failure) else (made, "")
            subjects[entry.id] = Subject(0, entry.id, entry.group, profile, error)
            warnings += [f"{entry.id}: {error}"] if error else []
            progress(
                len(subjects) / len(entries), f"Analysed {len(subjects):,} of {len(entries):,}"
            )
    study = Study(
        [subjects[entry.id] for entry in entries], CohortSettings((estimator,), model, ramp_rule)
    )
    warn([*warnings, *(f"Left out, {why}: {count}." for why, count in study.left_out.items())])
    result = tune(study, estimator, marker, group, permutations=permutations, seed=seed).to_dict()
    if as_json:
        print_json(result | {"simulated": study.simulated})
        return
    print(
        ("Simulated data. " if study.simulated else "")
        + f"{MARKERS[marker]} across {', '.join(result['groups'])}\n"
    )
    for name in ("published", "best"):
        pair = result[name]
        thresholds = (
            f"exercise {pair['exercise_threshold']:.2f}, recovery {pair['recovery_threshold']:.2f}"
        )
        print(
            f"{name.capitalize():<10} {thresholds}   H {phrases.number(pair['h'])}   naive p {pair['p']:.2g}"
        )
    print(
        f"\nAllowing for the search, p is {result['best']['p_permutation']:.2g} "
        f"({permutations:,} shuffles of the groups)."
    )
