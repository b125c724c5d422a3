"""A recording's page without a browser: its layout, with each reply applied as recording.js does."""

import json

from plotly.io.json import to_json_plotly

from components.recording import page
from components.recording.ids import Id
from components.server import create_server
from components.serving.deployment import Deployment
from qtlag.review import Review
from qtlag.workspace.intake import add_file
from qtlag.workspace.store import Workspace


class Refused(Exception):
    pass


def elements(node):
    """The properties of every component in a tree."""
    if isinstance(node, list):
        for child in node:
            yield from elements(child)
    elif isinstance(node, dict):
        yield node["props"]
        yield from elements(node["props"].get("children"))


def words(node):
    if isinstance(node, list):
        return " ".join(filter(None, map(words, node)))
    return words(node["props"].get("children")) if isinstance(node, dict) else str(node or "")


class OpenPage:
    @classmethod
    def of_file(cls, path):
        root = path.parent / "workspace"
        recording_id = add_file(Workspace(root), path, Review())
        return cls(create_server(Deployment(data_dir=root)), recording_id)

    def __init__(self, server, recording_id):
        self.server, self.id, self.client = server, recording_id, server.test_client()
        with server.test_request_context(environ_base=self.client.environ_base):
            assert server.preprocess_request() is None
            self.tree = json.loads(to_json_plotly(page.layout(recording_id)))
        start = next(each["data-start"] for each in elements(self.tree) if "data-start" in each)
        self.scenes = {}
        self._show(json.loads(start))

    def reloaded(self):
        """With nothing remembered, so that a stale cache shows too."""
        self.server.extensions["qtlag"].clear_caches()
        return OpenPage(self.server, self.id)

    def element(self, id):
        return next(each for each in elements(self.tree) if each.get("id") == id)

    def text(self, id=Id.ANSWER):
        return words(self.element(id)["children"])

    def act(self, **action):
        question = {"action": action, "drawn": self.drawn}
        reply = self.client.post(f"/ask/recording/{self.id}/change", json=question).json
        if "drawn" not in reply:
            raise Refused(words(reply["props"]["notice"]["children"]))
        self._show(reply)

    def export(self, kind):
        return self.client.get(f"/download/recording/{self.id}/{kind}?shown={self.drawn['review']}")

    def _show(self, reply):
        self.drawn, self.values, self.disabled = reply["drawn"], reply["values"], reply["disabled"]
        self.scenes |= reply["scenes"]
        for id, changes in reply["props"].items():
            for prop, value in changes.items():
                if isinstance(value, dict) and "operations" in value:
                    _patch(self.element(id)[prop], value["operations"])
                else:
                    self.element(id)[prop] = value


def _patch(whole, operations):
    for operation in operations:
        assert operation["operation"] == "Assign"
        *path, last = operation["location"]
        part = whole
        for key in path:
            part = part[key]
        part[last] = operation["params"]["value"]
