"""A program written against qtlag 0.2: the first program, and all that 0.2 added.

`tests/fixtures/interface-0.2.json` holds what it found in 0.2 itself, and is never regenerated.
"""

import json
import tempfile
from pathlib import Path

import qtlag
from tests.release import program
from tests.release.program import arguments, columns, command

TABLES = ("statistics", "lags", "groups", "laws", "inclusion")


def studies(folder):
    for name in ("analyze_cohort", "compare"):
        yield f"qtlag.{name}", name in qtlag.__all__
        yield from arguments(name, getattr(qtlag, name))
    result = qtlag.analyze(folder / "test.csv", model="fitted", test_s=(100, 1400))
    yield from columns("to_frame", result.to_frame())
    yield "plot", hasattr(result.plot(), "savefig")
    results = qtlag.analyze_cohort(folder / "study", preset="perez-2020").assign(age=50)
    yield from columns("analyze_cohort", results)
    for table in TABLES:
        yield from columns(f"compare {table}", qtlag.compare(results, table=table))
    yield from columns("compare, adjusted", qtlag.compare(results, adjust=["hr_end_bpm"]))
    for name in ("results-v2.csv", "results-v1.csv"):
        yield f"qtlag compare {name}: exit", command("compare", program.FIXTURES / name)[0]


PARTS = program.PARTS | {"studies": studies}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        program.prepare(Path(name))
        findings = {title: dict(part(Path(name))) for title, part in PARTS.items()}
    print(json.dumps(findings, indent=0, ensure_ascii=False))
