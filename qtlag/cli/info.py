"""`qtlag info`."""

from qtlag import phrases
from qtlag.cli import options as o
from qtlag.cli.console import print_json, warn
from qtlag.formats import read_file
from qtlag.formats.description import describe
from qtlag.formats.options import ReadOptions


@o.reads_files
def run(
    path: o.File,
    as_json: o.AsJson = False,
    *,
    reading: ReadOptions,
) -> None:
    facts = describe(read_file(path, reading))
    if as_json:
        print_json(facts.to_dict())
        return
    warn(facts.warnings)
    print(f"Format    {facts.format}" + (" (simulated data)" if facts.simulated else ""))
    if facts.is_ecg:
        print(f"Rate      {facts.fs:.6g} Hz")
        print(f"Leads     {', '.join(facts.leads)} (in {facts.unit})")
    else:
        print(f"Beats     {facts.beats:,}")
    print(f"Duration  {phrases.duration(facts.duration_s)}")
