"""Requests in an order that a browser gives only now and then."""

from benchmarks.harness import served
from benchmarks.visitor import Visitor


def test_a_click_before_the_first_ecg_view_is_followed(tmp_path):
    with served(tmp_path) as server:
        visitor = Visitor(server.url)
        with visitor.http:
            started = visitor.call("demo.data", {"demo.data": {"demo": "exercise"}})
            click = {"ecg-go.data": {"x": 490}, "ecg-width.value": "4"}
            shown = visitor.call("ecg-go.data", click | {"recording.data": visitor.finish(started)})
    assert shown["ecg-position"]["data"]["cursor_s"] == 490
