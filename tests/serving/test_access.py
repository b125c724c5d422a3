"""Who gets in, in each of the three ways to serve. Other addresses are only claimed, never contacted."""

import re
import time
from contextlib import ExitStack

import pytest
from qtlag.components.server import create_server
from qtlag.components.serving import sign_in, visitors
from qtlag.components.serving.deployment import Deployment
from qtlag.components.serving.uploads import safe_name

from benchmarks.harness import served
from benchmarks.visitor import Refused, Visitor
from qtlag import InputError

ID = "0123456789abcdef"


@pytest.fixture
def client(tmp_path):
    with ExitStack() as stack:

        def make(**deployment):
            server = create_server(Deployment(tmp_path / "data", **deployment))
            stack.callback(server.extensions["qtlag"].close)
            if claim := server.extensions.get("qtlag.claim"):
                stack.callback(claim.close)
            return server.test_client()

        yield make


def every_route(client):
    for rule in client.application.url_map.iter_rules():
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            yield method, re.sub(r"<[^>]+>", ID, rule.rule)


@pytest.mark.parametrize(
    "foreign",
    [
        {"headers": {"Host": "rebound.example"}},
        {"headers": {"Host": "localhost.rebound.example"}},
        {"headers": {"Origin": "http://elsewhere.example"}},
        {"headers": {"Origin": "http://localhost:9999"}},
        {"headers": {"Origin": "null"}},
        {"headers": {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"}},
        {"headers": {"X-Forwarded-For": "192.0.2.1"}},
        {"environ_base": {"REMOTE_ADDR": "192.0.2.1"}},
    ],
)
def test_by_default_every_route_refuses_what_is_foreign(client, foreign):
    local = client()
    assert local.get("/", headers={"Origin": "http://localhost"}).status_code == 200
    assert {
        local.open(path, method=method, **foreign).status_code
        for method, path in every_route(local)
    } == {403}


def test_another_address_is_refused_with_the_reason(cli, client, tmp_path, monkeypatch):
    monkeypatch.delenv("QTLAG_PASSWORD", raising=False)
    code, _, err = cli("serve", "--host", "0.0.0.0", "--data-dir", tmp_path)
    assert code == 2
    assert "QTLAG_PASSWORD" in err
    assert "QTLAG_PASSWORD" in client().get("/", environ_base={"REMOTE_ADDR": "192.0.2.1"}).text


def test_answers_carry_a_policy_and_are_not_stored(client):
    headers = client().get("/").headers
    scripts = re.search(r"script-src ([^;]*)", headers["Content-Security-Policy"])[1]
    assert "unsafe" not in scripts
    assert headers["Cache-Control"] == "no-store"


def test_a_password_covers_every_route(client):
    lab = client(password="correct hörse")
    reached = {
        path
        for method, path in every_route(lab)
        if lab.open(path, method=method).status_code != 401
    }
    assert reached == {"/health", "/sign-in"}
    assert ["not saved" in lab.get(path).text for path in ("/", "/?ended")] == [False, True]
    signed = lab.post(
        "/sign-in", data={"password": "correct hörse", "next": "//elsewhere.example/cohorts"}
    )
    assert signed.location == "/cohorts"
    assert "HttpOnly" in signed.headers["Set-Cookie"]
    assert lab.get("/_dash-layout").status_code == 200
    assert (
        lab.put(f"/uploads/{ID}", headers={"Origin": "http://elsewhere.example"}).status_code == 403
    )

    changed = client(password="another")
    changed.set_cookie("qtlag", lab.get_cookie("qtlag").value)
    assert changed.get("/_dash-layout").status_code == 401
    lab.post("/sign-out")
    assert lab.get("/_dash-layout").status_code == 401


def status_with(client, cookie):
    client.set_cookie("qtlag", cookie)
    return client.get("/_dash-layout").status_code


def signed_in(client):
    client.post("/sign-in", data={"password": "right"})
    return client.get_cookie("qtlag").value


def test_signing_out_ends_every_copy_of_that_cookie_and_no_other(client):
    lab = client(password="right")
    colleague = signed_in(lab.application.test_client())
    own = [signed_in(lab), signed_in(lab)]  # as from two tabs
    assert status_with(lab.application.test_client(), own[0]) == 200
    lab.post("/sign-out")
    for server in (lab, client(password="right")):  # the second is the first, restarted
        assert [status_with(server, cookie) for cookie in (*own, colleague)] == [401, 401, 200]


def test_a_sign_out_that_cannot_be_stored_holds_and_says_so(client, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    lab = client(password="right")
    cookie = signed_in(lab)
    with monkeypatch.context() as disk:
        disk.setattr("pathlib.Path.unlink", refuse)
        disk.setattr("pathlib.Path.touch", refuse)
        assert "cannot be written" in lab.post("/sign-out").text
        assert status_with(lab, cookie) == 401
        assert status_with(lab, signed_in(lab)) == 200


def test_guesses_are_limited(client, monkeypatch):
    lab = client(password="right")
    tries = [
        lab.post("/sign-in", data={"password": word}).status_code for word in [*"abcde", "right"]
    ]
    assert tries == [401] * 5 + [429]
    monkeypatch.setattr(sign_in, "WINDOW_S", 0)
    assert lab.post("/sign-in", data={"password": "right"}).status_code == 303


def test_a_demo_has_no_password(tmp_path):
    with pytest.raises(InputError, match="has no password"):
        Deployment(tmp_path, "secret", public_demo=True)


def test_demo_quotas_and_expiry(client, tmp_path, monkeypatch):
    demo = client(public_demo=True)
    assert "deleted an hour" in demo.get("/_dash-layout").text
    assert demo.put(f"/uploads/{ID}?name=a.csv", data=b"1").status_code == 204
    too_large = demo.put(
        f"/uploads/{ID[::-1]}?name=b.csv", data=bytes(visitors.LIMITS.file_bytes + 1)
    )
    assert "limit for such a file is 50 MB" in too_large.text
    monkeypatch.setattr(visitors, "MOST_STORED_BYTES", 10**6)
    assert "yours is full" in demo.put(f"/uploads/{ID[::-1]}?name=b.csv", data=bytes(10**6)).text

    sweep = demo.application.extensions["qtlag.visitors"].sweep
    sweep()
    assert len(list(tmp_path.rglob("a.csv"))) == 1
    later = time.time() + 3601
    monkeypatch.setattr(time, "time", lambda: later)
    sweep()
    assert list((tmp_path / "data/visitors").iterdir()) == []


def test_one_visitor_cannot_reach_anothers_things(beats, tmp_path):
    beats.to_csv(tmp_path / "private.csv")
    beats.assign(r_s=beats["r_s"] + 20000 * (beats.index > 9)).to_csv(tmp_path / "long.csv")
    with served(tmp_path / "demo", "--public-demo") as server:
        owner, other = Visitor(server.url), Visitor(server.url)
        with owner.http, other.http:
            started = owner.send(tmp_path / "private.csv")
            recording = owner.finish(started)
            assert "answer-figures" in owner.act(recording, do="look")
            cohort = owner.call("demo.data", {"demo.data": {"demo": "cohort"}})["location"][
                "href"
            ].split("/")[2]
            assert "private" in str(owner.open(""))
            assert "private" not in str(other.open(""))
            assert "not in the workspace" in str(other.open(f"recording/{recording}"))
            for attempt in (
                lambda: other.act(recording, do="look"),
                lambda: other.get(f"download/recording/{recording}/beats.csv"),
                lambda: other.get(f"download/cohort/{cohort}/results.csv"),
                lambda: other.ask(recording, "ecg"),
            ):
                with pytest.raises(Refused, match="not in the workspace"):
                    attempt()
            with pytest.raises(Refused, match="before the work was done"):
                other.finish(started)
            other.call("delete-recording.data", {"delete-recording.data": {"id": recording}})
            assert owner.get(f"download/recording/{recording}/beats.csv").ok

            with pytest.raises(Refused, match="limits are 3 hours"):
                owner.finish(owner.send(tmp_path / "long.csv"))
            demos = [{"true-lag.value": lag_s} for lag_s in range(20, 29)]  # equal ones share a job
            with pytest.raises(Refused, match="2 jobs at a time"):
                [other.call("open-simulated.n_clicks", demo) for demo in demos]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("302.hea", "302.hea"),
        ("../../x", "x"),
        ("C:\\a\\b.dat", "b.dat"),
        ("..", "_"),
        ("nul.txt", "_nul.txt"),
    ],
)
def test_an_uploads_name_is_one_plain_file(given, kept):
    assert safe_name(given) == kept
