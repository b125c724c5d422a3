"""A second click, and a box that was left empty."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from components.home import demos
from components.server import create_server
from components.serving.deployment import Deployment
from qtlag.workspace.cohorts import Cohorts
from qtlag.workspace.store import Workspace
from tests.serving.open_page import OpenPage, Refused


@pytest.fixture
def server(tmp_path):
    made = create_server(Deployment(tmp_path))
    yield made
    made.extensions["qtlag"].close()


def fire(server, trigger, values):
    """The reply of the callback whose first input is `trigger`. Values go by id."""
    client = server.test_client()
    callback = next(
        each
        for each in client.get("/_dash-dependencies").json
        if each["inputs"][0]["id"] == trigger
    )
    outputs = [] if callback["no_output"] else callback["output"].strip(".").split("...")
    body = {
        "output": callback["output"],
        "outputs": [dict(zip(("id", "property"), o.split("."), strict=True)) for o in outputs],
        "changedPropIds": [],
    }
    for kind in ("inputs", "state"):
        body[kind] = [each | {"value": values[each["id"]]} for each in callback[kind]]
    return json.dumps(client.post("/_dash-update-component", json=body).json, ensure_ascii=False)


def test_two_clicks_start_one_demo(server, tmp_path, monkeypatch):
    clicked = threading.Event()
    monkeypatch.setattr(demos, "exercise_demo", clicked.wait)
    monkeypatch.setattr(demos, "add_simulated", lambda *_: "made")
    try:
        for _ in range(2):
            fire(server, "demo", {"demo": {"demo": "exercise"}})
        assert len(server.extensions["qtlag"].jobs.running(Workspace(tmp_path).root)) == 1
    finally:
        clicked.set()


def test_two_clicks_make_one_demo_cohort(server, tmp_path, monkeypatch):
    both, create = threading.Barrier(2), Cohorts.create

    def create_together(cohorts, name):
        with suppress(threading.BrokenBarrierError):
            both.wait(0.5)
        return create(cohorts, name)

    monkeypatch.setattr(Cohorts, "create", create_together)
    server.test_client().get("/")
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: fire(server, "demo", {"demo": {"demo": "cohort"}}), range(2)))
    assert len(Cohorts(Workspace(tmp_path)).all()) == 1


@pytest.mark.parametrize(
    ("trigger", "emptied", "named"),
    [
        ("true-lag", "true-lag", "“True lag (s)” needs a number from 5 to 50"),
        ("true-lag", "ramp-length", "“Ramp length (s)” needs a number from 10 to 70"),
        ("true-lag", "noise-level", "“Noise level, SD (ms)” needs a number from 1 to 40"),
        ("open-simulated", "true-lag", "“True lag (s)” needs a number from 5 to 50"),
    ],
)
def test_an_empty_box_of_the_simulation_is_named(server, trigger, emptied, named):
    values = dict.fromkeys(("true-lag", "ramp-length", "noise-level", "open-simulated"), 20)
    assert named in fire(server, trigger, values | {"noise-kind": "gaussian", emptied: None})


def test_an_empty_length_of_a_stretch_is_named(beats, tmp_path):
    beats.to_csv(tmp_path / "beats.csv")
    with pytest.raises(Refused, match=r"with no length .* whole number from"):
        OpenPage.of_file(tmp_path / "beats.csv").act(do="stretch", name="beats", value=None)
