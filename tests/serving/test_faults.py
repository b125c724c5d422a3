"""A real server on loopback, killed or starved at the worst moments."""

import itertools
import json
import socket
import sqlite3
import threading
import time
from contextlib import closing, suppress
from urllib.parse import urlsplit

import psutil
import pytest
import requests

from benchmarks.harness import served
from benchmarks.visitor import Refused, Visitor
from components.server import create_server
from components.serving.deployment import Deployment
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.workspace.database import FORMAT_VERSION
from qtlag.workspace.store import Workspace
from tests.conftest import missing


def assert_whole(root):
    """After a restart, every recording opens, and nothing else is left on the disk."""
    restarted, saved = create_server(Deployment(root)), Workspace(root).recordings()
    with closing(restarted.extensions["qtlag.claim"]), closing(restarted.extensions["qtlag"]):
        for each in saved:
            with restarted.test_client().get(f"/download/recording/{each.id}/result.json") as sent:
                assert json.loads(sent.data)["lag"]
    assert list((root / "incoming").iterdir()) == []
    assert {folder.name for folder in (root / "recordings").iterdir()} == {
        each.id for each in saved
    }
    return saved


def test_killed_during_an_upload(beats, tmp_path):
    beats.to_csv(tmp_path / "kept.csv")
    with served(tmp_path / "data") as server, (visitor := Visitor(server.url)).http:
        visitor.finish(visitor.send(tmp_path / "kept.csv"))
        assert visitor.http.put(f"{server.url}uploads/{'a' * 16}?name=r.hea", b"r 1 250").ok
        with socket.create_connection(("127.0.0.1", urlsplit(server.url).port)) as half:
            half.sendall(
                (
                    f"PUT /uploads/{'a' * 16}?name=r.dat HTTP/1.1\r\nHost: localhost\r\nContent-Length: "
                    "9999999\r\n\r\n"
                ).encode()
                + bytes(2**20)
            )
            server.process.kill()
    assert [saved.name for saved in assert_whole(tmp_path / "data")] == ["kept"]


def test_killed_during_an_analysis(short_test, tmp_path):
    for i in range(20):
        write_wfdb(short_test[0], tmp_path / f"r{i}.hea")
    with served(tmp_path / "data") as server, (visitor := Visitor(server.url)).http:
        visitor.send(*tmp_path.glob("r*"))
        deadline = time.monotonic() + 60
        while not (
            Workspace(tmp_path / "data").recordings()
            and any(tmp_path.glob("data/incoming/*/upload"))
        ):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        server.process.kill()
    assert 0 < len(assert_whole(tmp_path / "data")) < 20


def test_killed_during_edits(beats, tmp_path):
    beats.to_csv(tmp_path / "a.csv")
    confirmed = []
    with served(tmp_path / "data") as server, (visitor := Visitor(server.url)).http:
        recording = visitor.finish(visitor.send(tmp_path / "a.csv"))
        with suppress(requests.RequestException):
            for time_s in itertools.islice(itertools.count(400), 300):
                visitor.act(recording, do="move_marker", marker="exercise_end", x=time_s)
                confirmed.append(time_s)
                if len(confirmed) == 5:
                    threading.Timer(0.11, server.process.kill).start()
    (saved,) = assert_whole(tmp_path / "data")
    assert saved.review.settings.exercise_ramp_s[1] - confirmed[-1] in (0, 1)


def test_a_disk_that_takes_no_more(beats, tmp_path):
    if not hasattr(psutil, "RLIMIT_FSIZE"):
        missing("this system cannot limit the size of another process's files")
    beats.to_csv(tmp_path / "a.csv")
    with served(tmp_path / "data") as server, (visitor := Visitor(server.url)).http:
        recording, process = (
            visitor.finish(visitor.send(tmp_path / "a.csv")),
            psutil.Process(server.process.pid),
        )
        process.rlimit(psutil.RLIMIT_FSIZE, (1000, psutil.RLIM_INFINITY))
        with pytest.raises(Refused, match="disk is full"):
            visitor.send(tmp_path / "a.csv")
        with pytest.raises(Refused, match="free space"):
            visitor.act(recording, do="set", name="estimator", value="ls")
        process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
        visitor.act(recording, do="set", name="model", value="linear")
    (saved,) = assert_whole(tmp_path / "data")
    assert (saved.review.settings.estimator, saved.review.settings.model) == ("le", "linear")


def test_a_busy_port(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = cli("serve", "--port", taken.getsockname()[1], "--data-dir", tmp_path)
    assert code == 2
    assert "already in use" in err


def test_a_workspace_from_a_newer_version_is_left_alone(cli, tmp_path):
    with closing(sqlite3.connect(Workspace(tmp_path).database)) as connection:
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = (tmp_path / "workspace.sqlite").read_bytes()
    code, _, err = cli("serve", "--port", 0, "--data-dir", tmp_path)
    assert code == 2
    assert "newer qtlag" in err
    assert (tmp_path / "workspace.sqlite").read_bytes() == before
