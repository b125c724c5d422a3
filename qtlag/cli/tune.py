"""`qtlag tune`."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from typer import Context, Option

from qtlag import phrases
from qtlag.cli import options as o
from qtlag.cli.console import AsJson, print_json, progress_bar, warn
from qtlag.cli.reading import reads_files
from qtlag.cohort import remarks
from qtlag.cohort.covariates import column_called
from qtlag.cohort.groups import ordered
from qtlag.cohort.plan import member_of, planned
from qtlag.cohort.profile import Profile
from qtlag.cohort.settings import OWN_GROUP
from qtlag.cohort.study import Study
from qtlag.cohort.tuning import PERMUTATIONS, RAMP_MARKERS, TUNABLE, check_request, tune
from qtlag.cohort.workers import Failure, open_workers
from qtlag.formats.options import ReadOptions


@reads_files
def run(
    context: Context,
    manifest: o.Manifest,
    as_json: AsJson = False,
    estimator: Annotated[str, Option(metavar="NAME", help=f"{' or '.join(TUNABLE)}.")] = "le",
    marker: Annotated[str, Option(metavar="NAME", help=f"{', '.join(RAMP_MARKERS)}.")] = "delta_s",
    group: Annotated[
        list[str] | None, Option(help="Compare only these. Give it once for each.")
    ] = None,
    permutations: Annotated[int, Option(min=1, max=1_000_000)] = PERMUTATIONS,
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    by: o.GroupColumn = None,
    subject: o.SubjectColumn = None,
    preset: o.Preset = None,
    model: o.Model = "hyperbolic",
    ramp_rule: o.RampRule = "excursion",
    lead_method: o.LeadMethod = "auto",
    *,
    reading: ReadOptions,
) -> None:
    made: dict[str, Profile | str] = {}
    with planned(manifest, o.given_settings(context), preset, reading) as plan:
        entries, settings = plan.entries, plan.settings
        unread = Study([member_of(0, entry, "", fixed=False) for entry in entries], settings)
        group_by = column_called(by, [OWN_GROUP, *unread.covariates]) if by else settings.group_by
        person = column_called(subject, unread.covariates) if subject else settings.subject
        settings = replace(settings, group_by=group_by, subject=person)
        groups = ordered(Study(unread.members, settings).grouping)
        check_request(settings.ramp_rule, estimator, marker, group, groups)
        recipe = replace(plan.recipe, imposed=settings.imposed)
        with open_workers(jobs, scheduler) as workers, progress_bar(log=True) as progress:
            for entry, own in workers.run(partial(recipe.quick_profile, (estimator,)), entries):
                made[entry.id] = own.message if isinstance(own, Failure) else own
                progress(len(made) / len(entries), f"Analysed {len(made):,} of {len(entries):,}")
    members = [member_of(i, e, made[e.id], fixed=False) for i, e in enumerate(entries)]
    study = Study(members, settings)
    warn([*plan.warnings, *(f"{s.id}: {s.error}" for s in members if s.error)])
    warn(remarks.reading_warnings(members))
    warn([*remarks.hazards(study), *filter(None, [remarks.left_out_in_words(study)])])
    result = tune(study, estimator, marker, group, permutations=permutations, seed=seed).to_dict()
    if as_json:
        print_json(result | {"simulated": study.simulated})
        return
    print(
        ("Simulated data. " if study.simulated else "")
        + f"{RAMP_MARKERS[marker]} by the ramp method ({TUNABLE[estimator]}), "
        + f"across {', '.join(result['groups'])}\n"
    )
    for name, title in (("published", "Default"), ("best", "Best")):
        pair = result[name]
        thresholds = (
            f"exercise {pair['exercise_threshold']:.2f}, recovery {pair['recovery_threshold']:.2f}"
        )
        print(f"{title:<10} {thresholds}   H {phrases.number(pair['h'])}   naive p {pair['p']:.2g}")
    print(
        f"\nAllowing for the search, p is {result['best']['p_permutation']:.2g} "
        f"({permutations:,} shuffles of the groups)."
    )
