"""Marks that are dropped with an ECG, or on its open recording."""

import hashlib
import json

from playwright.sync_api import expect

from benchmarks.harness import upload


def test_dropped_marks_become_the_recordings_marks(page, data):
    def exported_marks():
        address = page.url.replace("/recording/", "/download/recording/") + "/result.json"
        return json.loads(page.request.get(address).body())["provenance"]["settings"]["marks"]

    record = data / "qtdb/sel100"
    first, second = record.with_suffix(".q1c"), record.with_suffix(".q2c")
    upload(page, record.with_suffix(".hea"), record.with_suffix(".dat"), first)
    expect(page.locator(".recording-head")).to_contain_text("given marks")
    assert hashlib.sha256(first.read_bytes()).hexdigest() in exported_marks()
    upload(page, data / "qtdb/sel103.q1c")
    expect(page.get_by_text("do not fit this ECG")).to_be_visible()
    upload(page, second)
    expect(page.get_by_text("has the marks in sel100.q2c")).to_be_visible()
    assert hashlib.sha256(second.read_bytes()).hexdigest() in exported_marks()
