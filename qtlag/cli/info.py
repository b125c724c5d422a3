"""`qtlag info`."""

from qtlag import phrases
from qtlag.cli.console import AsJson, print_json, warn
from qtlag.cli.reading import File, reads_files
from qtlag.formats import read_file
from qtlag.formats.description import describe
from qtlag.formats.options import ReadOptions


@reads_files
def run(path: File, as_json: AsJson = False, *, reading: ReadOptions) -> None:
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
