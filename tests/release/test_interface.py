"""Whatever a program found in a release of qtlag, it finds today. A later release may only add."""

import json
from functools import cache

import pytest

from qtlag.cohort import workers
from tests.release import program, program_0_2

RELEASED = {
    release: json.loads(
        (program.FIXTURES / f"interface-{release}.json").read_text(encoding="utf-8")
    )
    for release in ("0.1", "0.2")
}
SAME_LAG_S = 0.5


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    program.prepare(folder := tmp_path_factory.mktemp("program"))
    return cache(lambda part: dict(program_0_2.PARTS[part](folder)))


@pytest.mark.parametrize("part", program_0_2.PARTS)
def test_a_program_written_against_any_release_still_works(part, findings, monkeypatch):
    monkeypatch.setattr(workers, "local_workers", lambda _: workers.IN_THIS_PROCESS)  # for speed
    found = findings(part)
    broken = {
        f"{release}: {name}": f"was {was}, is {found.get(name, 'gone')}"
        for release, parts in RELEASED.items()
        for name, was in parts.get(part, {}).items()
        if found.get(name) != (pytest.approx(was, abs=SAME_LAG_S) if name[0] == "τ" else was)
    }
    assert not broken, json.dumps(broken, indent=2, ensure_ascii=False)
