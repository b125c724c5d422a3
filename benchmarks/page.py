"""How long the page takes to answer, in a real browser."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from playwright.sync_api import Page

import qtlag
from benchmarks.harness import chromium, click_plot, drag, served, upload
from benchmarks.scoring import DATA
from benchmarks.speed import exercise_test
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.workspace.store import Workspace

Row = tuple[str, float, float]
_STOPWATCH = """() => {
    const before = WATCHED;
    let start;
    for (const type of ["keydown", "pointerup", "change"]) {
        document.addEventListener(type, (event) => (start = event.timeStamp), true);
    }
    window.elapsed = new Promise((done, fail) => {
        const look = () => {
            const now = WATCHED;
            requestAnimationFrame(now && now !== before ? () => done(performance.now() - start) : look);
        };
        look();
        setTimeout(() => fail(new Error("The page did not change.")), 60000);
    });
}"""
_REPEATS = 7
_TWELVE_LEADS = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "III", "aVR", "aVL", "aVF"]


def until_changed_ms(page: Page, watched: str, act: Callable[[], object]) -> float:
    """On the browser's clock, from the last input of an action to the frame after `watched` changes."""
    page.wait_for_timeout(1000)
    page.evaluate(_STOPWATCH.replace("WATCHED", watched))
    act()
    return float(page.evaluate("() => window.elapsed"))


def timed(name: str, times_ms: list[float]) -> Row:
    return name, median(times_ms), max(times_ms)


def _text(selector: str) -> str:
    return f"document.querySelector('{selector}')?.textContent"


def _drawn(selector: str) -> str:
    return f"document.querySelector('{selector}')?.getAttribute('d')"


def _review(page: Page, name: str) -> Iterator[Row]:
    swaps, drops, views, corrects = [], [], [], []
    for i in range(_REPEATS):
        swap = page.get_by_label(("Gaussian", "Laplacian")[i % 2], exact=True)
        swaps.append(until_changed_ms(page, _drawn("[data-arrow] path"), swap.click))
        drag(page, "exercise_end", (25, -20)[i % 2], drop=False)
        # The number is already there from the drag, so wait for the saved marker that comes with it.
        typed = "document.querySelector('[aria-label=\"Exercise ramp end\"] input').value"
        drops.append(until_changed_ms(page, typed, page.mouse.up))
        click = partial(click_plot, page, "series", 0.7 + 0.02 * i)
        views.append(until_changed_ms(page, _drawn("#ecg [data-lead]"), click))
    for i in range(_REPEATS):
        drag(page, "average_t_end", (20, -15)[i % 2], drop=False)
        # The waterfall's T end is the last thing to be drawn.
        corrects.append(until_changed_ms(page, _drawn("#series .xy4 .js-line"), page.mouse.up))
    yield timed(f"{name}: estimator swap", swaps)
    yield timed(f"{name}: marker drop", drops)
    yield timed(f"{name}: ECG view", views)
    yield timed(f"{name}: correcting a selection", corrects)


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        served(Path(folder, "workspace")) as server,
        chromium() as browser,
    ):
        signals = exercise_test(30, 8, 1000).signals
        limbs = signals[:, :2] @ np.array([[-1, -0.5, 1, -0.5], [1, -0.5, -0.5, 1]])
        write_wfdb(
            qtlag.Recording(np.c_[signals, limbs], 1000, _TWELVE_LEADS), Path(folder, "large.hea")
        )
        workspace = Workspace(Path(folder, "workspace"))
        page, rows = browser.new_page(viewport={"width": 1440, "height": 900}), []
        for name, header in (
            ("stdb/302", DATA / "stdb/302.hea"),
            ("12 leads, 30 min, 1,000 Hz", Path(folder, "large.hea")),
        ):
            uploads = []
            for _ in range(3):
                for saved in workspace.recordings():  # or the page would offer the saved one
                    workspace.delete(saved.id)
                page.goto(server.url)
                send = partial(upload, page, header, header.with_suffix(".dat"))
                uploads.append(until_changed_ms(page, _text("#sentence"), send))
            page.wait_for_selector("#beat strong")
            rows += [timed(f"{name}: upload to result", uploads), *_review(page, name)]
    yield (
        "The recording page",
        pd.DataFrame(rows, columns=["Action", "Median (ms)", "Slowest (ms)"]),
    )
