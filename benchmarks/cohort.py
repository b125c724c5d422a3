"""The cohort page with 448 recordings, and how a batch scales."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd
import psutil
from playwright.sync_api import Page

from benchmarks.harness import chromium, served
from benchmarks.page import Row, timed, until_changed_ms
from benchmarks.scoring import headers
from qtlag.formats.writers.csv import beats_csv
from qtlag.simulation.cohort import PATIENTS, patient_beats

_POINTS = (
    "(document.querySelector('#box-plots')?.offsetParent"
    " && document.querySelector('#box-plots .dots')?.getAttribute('d'))"
)


_SHEET = """(() => {
    const inSight = [...document.querySelectorAll('#check .contact img')].filter((picture) => {
        const [own, sheet] = [picture, picture.closest('.contacts')].map((e) => e.getBoundingClientRect());
        return own.width && own.top < Math.min(innerHeight, sheet.bottom);
    });
    return inSight.length && inSight.every((picture) => picture.complete && picture.naturalWidth);
})()"""
_MEMBER = (
    "[...document.querySelectorAll('#check .picture img')]"
    ".find((picture) => picture.complete && picture.naturalWidth)?.src"
)


def _check(page: Page) -> Iterator[Row]:
    """Each is timed until its pictures have loaded."""
    step = page.get_by_label("Check", exact=True)
    yield timed("Contact sheet, its first screen", [until_changed_ms(page, _SHEET, step.click)])
    page.locator("#check .contact").first.click()
    page.wait_for_function(f"() => {_MEMBER}")
    press = partial(page.keyboard.press, "ArrowRight")
    yield timed("Next member", [until_changed_ms(page, _MEMBER, press) for _ in range(7)])


def _page(folder: Path) -> Iterator[Row]:
    with served(folder / "workspace") as server, chromium() as browser:
        page, openings = browser.new_page(viewport={"width": 1440, "height": 900}), []
        demo = page.get_by_role("button", name="Cohort of")
        page.goto(server.url)
        first_ms = until_changed_ms(page, _POINTS, demo.click)
        yield timed("Demo cohort, its first points", [first_ms])
        start = time.perf_counter()
        page.wait_for_selector("#box-plots .p", timeout=300_000)
        yield timed("Demo cohort, all analysed", [first_ms + 1e3 * (time.perf_counter() - start)])
        for _ in range(3):
            page.goto(server.url)
            openings.append(until_changed_ms(page, _POINTS, demo.click))
        yield timed("Demo cohort, afterwards", openings)
        slider = page.get_by_role("slider", name="Exercise threshold")
        yield timed(
            "Threshold to redrawn plots",
            [
                until_changed_ms(page, _POINTS, partial(slider.press, "ArrowRight"))
                for _ in range(7)
            ],
        )
        heat = "document.querySelector('#heat-map .heatmaplayer image')?.getAttribute('href')"
        yield timed(
            "Heat map, with its permutation test",
            [until_changed_ms(page, heat, page.get_by_label("Tuning").click)],
        )
        yield from _check(page)


def _batch(name: str, paths: list[Path], jobs: int, folder: Path) -> tuple[str, float, float]:
    """Time, and the largest resident memory of the command and its workers together."""
    with tempfile.TemporaryDirectory(dir=folder) as own:
        manifest = Path(own, "manifest.csv")
        pd.DataFrame({"path": paths, "group": "a"}).to_csv(manifest, index_label="id")
        command = [sys.executable, "-m", "qtlag", "batch", str(manifest), "--jobs", str(jobs)]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([*command, "-o", f"{own}/results.csv"], stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))
            time.sleep(0.2)
        if process.returncode or pd.read_csv(Path(own, "results.csv"))["error"].notna().any():
            raise RuntimeError(f"The batch of {name} failed.")
    return name, time.perf_counter() - start, peak / 1e6


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield (
            "The cohort page, 448 recordings",
            pd.DataFrame(_page(folder), columns=["Action", "Median (ms)", "Slowest (ms)"]),
        )
        tables = [folder / f"{index}.csv" for index in range(len(PATIENTS))]
        for index, path in enumerate(tables):
            path.write_text(beats_csv(patient_beats(index)))
        ecgs = headers("known_lag") * 10
        rows = [_batch(f"{len(ecgs)} ECGs, --jobs {jobs}", ecgs, jobs, folder) for jobs in (1, 2)]
        rows += [
            _batch(f"{len(paths):,} beat tables, --jobs 2", paths, 2, folder)
            for paths in (tables, tables * 10)
        ]
    yield "`qtlag batch`", pd.DataFrame(rows, columns=["Batch", "Time (s)", "Peak memory (MB)"])
