"""Names that look the same are the same."""

import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlag
from qtlag.names import plain_name

from .builders import SIGNALS, csv


@pytest.mark.parametrize(
    "spelling",
    [
        "Zoë COR-LR",
        "Zoe\u0308 COR-LR",
        "Zoë\u00a0COR-LR",
        "Zoë\u202fCOR\u2011LR\u3000",
        "\ufeffZoe\u200b\u0308 \u2060 COR-\u00adLR\u200e",
    ],
)
def test_one_spelling_for_all_that_look_alike(spelling):
    assert plain_name(spelling) == "Zoë COR-LR"


@given(st.text())
def test_a_plain_name_stays_as_it_is(name):
    assert plain_name(plain_name(name)) == plain_name(unicodedata.normalize("NFD", name))


def test_a_file_is_found_however_its_accents_were_typed(tmp_path):
    (tmp_path / "Mu\u0308ller").mkdir()
    (tmp_path / "Mu\u0308ller/Jose\u0301\u202f1.csv").write_bytes(csv(SIGNALS, 250))
    assert qtlag.read(tmp_path / "Müller/José 1.csv").fs == 250
