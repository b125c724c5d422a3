"""What the server tells a page whose change was not saved, or whose reply was lost."""

import sqlite3
import time

import pytest

from components.server import create_server
from components.serving.deployment import Deployment
from qtlag.workspace.store import Workspace
from tests.serving.open_page import OpenPage, words

EXCLUDE = {"do": "exclude", "typed": ["100", "120"]}


@pytest.fixture
def page(beats, tmp_path):
    beats.to_csv(tmp_path / "a.csv")
    return OpenPage.of_file(tmp_path / "a.csv")


def send(page, action, **more):
    address = f"/ask/recording/{page.id}/change"
    return page.client.post(address, json={"action": action, **more}).json


@pytest.mark.parametrize("arrived", [False, True])
@pytest.mark.parametrize(("action", "stretches"), [(EXCLUDE, 3), ({"do": "undo"}, 1)])
def test_an_action_that_is_sent_again_acts_once(page, tmp_path, action, stretches, arrived):
    page.act(do="exclude", typed=["10", "20"])
    page.act(do="exclude", typed=["30", "40"])
    if arrived:
        send(page, action)
    assert "drawn" in send(page.reloaded(), action, tried_on=page.drawn["review"])
    saved = Workspace(tmp_path / "workspace").get(page.id)
    assert len(saved.review.settings.excluded_s) == saved.revision == stretches


def test_an_action_is_not_sent_again_onto_anothers_change(page):
    tried_on = page.drawn["review"]
    page.act(do="exclude", typed=["10", "20"])
    reply = send(page, EXCLUDE, tried_on=tried_on)
    assert "changed elsewhere" in words(reply["props"]["notice"]["children"])


def test_a_refusal_a_full_disk_and_a_deleted_recording_are_told_apart(page, tmp_path, monkeypatch):
    def full(*_, **__):
        error = sqlite3.OperationalError("database or disk is full")
        error.sqlite_errorcode = sqlite3.SQLITE_FULL
        raise error

    assert set(send(page, {"do": "exclude", "typed": ["", ""]})) == {"scenes", "props"}
    with monkeypatch.context() as patched:
        patched.setattr(sqlite3, "connect", full)
        assert "disk is full" in send(page, EXCLUDE)["fault"]
    Workspace(tmp_path / "workspace").delete(page.id)
    assert "not in the workspace" in send(page, EXCLUDE)["gone"]


def test_a_visitor_is_told_that_the_hour_is_over(tmp_path, monkeypatch):
    visitor = create_server(Deployment(tmp_path, public_demo=True)).test_client()

    def told():
        look = {"action": {"do": "look"}}
        gone = visitor.post(f"/ask/recording/{'a' * 16}/change", json=look).json["gone"]
        opening = {
            "output": "..page.children...navigation.children..",
            "outputs": [{"id": id, "property": "children"} for id in ("page", "navigation")],
            "inputs": [{"id": "location", "property": "pathname", "value": "/"}],
        }
        home = visitor.post("/_dash-update-component", json=opening)
        assert home.status_code == 200
        return ["hour in this demo is over" in text for text in (gone, home.text)]

    assert told() == [False, False]
    later = time.time() + 3602
    monkeypatch.setattr(time, "time", lambda: later)
    assert told() == [True, True]
    assert told() == [True, False]
