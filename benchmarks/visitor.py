"""A visitor without a browser, who sends the same requests that the page would."""

import time
from pathlib import Path
from typing import Any, TypeAlias

import requests

from qtlag.workspace.ids import new_id

Json: TypeAlias = dict[str, Any]
"""What Dash sends, whose shape differs with every callback."""

_TIMEOUT_S = 120


class Refused(RuntimeError):
    """The page would have shown this as a problem."""


class Visitor:
    def __init__(self, url: str) -> None:
        self.url, self.http = url, requests.Session()
        self.http.trust_env = False
        self._drawn: dict[str, object] = {}
        self.get("")
        self._callbacks = self.get("_dash-dependencies").json()

    def get(self, path: str) -> requests.Response:
        return _checked(self.http.get(self.url + path, timeout=_TIMEOUT_S))

    def call(self, trigger: str, values: Json, output: str = "") -> Json:
        """Fire the callback that `trigger`, an "id.property", feeds. Gives the new properties by id."""
        callback = next(
            c
            for c in self._callbacks
            if not c.get("clientside_function")
            and output in c["output"]
            and any(f"{i['id']}.{i['property']}" == trigger for i in c["inputs"])
        )

        def filled(items: list[dict[str, str]]) -> list[object]:
            return [
                []
                if i["id"].startswith("{")
                else i | {"value": values.get(f"{i['id']}.{i['property']}")}
                for i in items
            ]

        names = [] if callback.get("no_output") else callback["output"].strip(".").split("...")
        outputs = filled(
            [dict(zip(("id", "property"), name.rsplit(".", 1), strict=True)) for name in names]
        )
        body = {
            "output": callback["output"],
            "outputs": outputs[0] if len(outputs) == 1 else outputs,
            "inputs": filled(callback["inputs"]),
            "state": filled(callback["state"]),
            "changedPropIds": [trigger],
        }
        answer = _checked(
            self.http.post(f"{self.url}_dash-update-component", json=body, timeout=_TIMEOUT_S)
        )
        reply = answer.json() if answer.content else {}
        changed: Json = reply.get("response", {}) | reply.get("sideUpdate", {})
        if "notice problem" in str(changed.get("notice")):
            raise Refused(str(changed["notice"]))
        return changed

    def finish(self, started: Json, pause_s: float = 0.1) -> str:
        """Poll a job to its end. Gives the id in the address that it leads to, if any."""
        values = {"jobs.data": {started["job-started"]["data"]: "/"}, "location.pathname": "/"}
        while (polled := self.call("job-timer.n_intervals", values))["jobs"]["data"]:
            time.sleep(pause_s)
        return str(polled.get("location", {}).get("href", "//").split("/")[2])

    def send(self, *paths: Path) -> Json:
        """Upload files, and start reading them."""
        batch = new_id()
        for path in paths:
            with path.open("rb") as file:
                _checked(
                    self.http.put(
                        f"{self.url}uploads/{batch}",
                        file,
                        params={"name": path.name},
                        timeout=_TIMEOUT_S,
                    )
                )
        return self.call(
            "uploaded.data", {"uploaded.data": {"batch": batch, "purpose": "recordings"}}
        )

    def open(self, path: str) -> Json:
        return self.call("location.pathname", {"location.pathname": f"/{path}"})

    def ask(self, recording_id: str, kind: str, **question: object) -> Json:
        address = f"{self.url}ask/recording/{recording_id}/{kind}"
        reply: Json = _checked(self.http.post(address, json=question, timeout=_TIMEOUT_S)).json()
        if "notice" in reply["props"]:
            raise Refused(str(reply["props"]["notice"]))
        return reply

    def act(self, recording_id: str, **action: object) -> Json:
        """As a page does, it says what it shows, and so is sent only the properties that changed."""
        drawn = self._drawn.get(recording_id, {})
        reply = self.ask(recording_id, "change", action=action, drawn=drawn)
        self._drawn[recording_id] = reply["drawn"]
        return dict(reply["props"])


def _checked(response: requests.Response) -> requests.Response:
    if not response.ok:
        raise Refused(f"{response.status_code}: {response.text[:300]}")
    return response
