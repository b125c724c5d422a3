"""Whatever a program found in qtlag 0.1, it finds today. A later release may only add."""

import json

import pytest

from tests.release import program

RELEASED = json.loads((program.FIXTURES / "interface-0.1.json").read_text(encoding="utf-8"))
SAME_LAG_S = 0.5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("program")
    program.prepare(made)
    return made


@pytest.mark.parametrize("part", RELEASED)
def test_a_program_written_against_the_first_release_still_works(part, folder):
    found = dict(program.PARTS[part](folder))
    broken = {
        name: f"was {was}, is {found.get(name, 'gone')}"
        for name, was in RELEASED[part].items()
        if found.get(name) != (pytest.approx(was, abs=SAME_LAG_S) if name[0] == "τ" else was)
    }
    assert not broken, json.dumps(broken, indent=2, ensure_ascii=False)
