"""A real server on loopback and a real browser, for the benchmarks and the tests alike."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_START_S = 60.0


@dataclass(frozen=True)
class Server:
    url: str
    process: subprocess.Popen[bytes]
    log: Path


@contextmanager
def served(data_dir: Path, *arguments: str, **environment: str) -> Iterator[Server]:
    log = data_dir.with_name(f"{data_dir.name}.log")
    command = [
        sys.executable,
        "-m",
        "qtlag",
        "serve",
        "--port",
        "0",
        "--no-browser",
        "--data-dir",
        str(data_dir),
    ]
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*command, *arguments], stderr=output, env=os.environ | environment
        )
    try:
        deadline = time.monotonic() + _START_S
        while not (address := re.search(r"http://\S+/", log.read_text(encoding="utf-8"))):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{log.read_text(encoding='utf-8')}")
            time.sleep(0.05)
        yield Server(address[0], process, log)
    finally:
        process.kill()
        process.wait()


def chromium_path() -> str | None:
    """The headless shell comes first, since it spends nothing on a browser's own windows."""
    usual = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    names = (os.environ.get("QTLAG_CHROMIUM", usual[0]), *usual)
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)


def upload(page: Page, *paths: Path) -> None:
    page.wait_for_selector("#page > div")
    page.set_input_files("#file-input", list(paths))


def drag(page: Page, handle: str, pixels: float, *, drop: bool = True) -> None:
    """Drag a handle sideways, and a little down as a hand would."""
    target = page.locator(f'[data-handle="{handle}"]')
    target.hover(position={"x": 9, "y": 8})
    box = target.bounding_box()
    assert box is not None
    page.mouse.down()
    page.mouse.move(box["x"] + 9 + pixels, box["y"] + 30, steps=4)
    if drop:
        page.mouse.up()


def click_plot(page: Page, plot: str, across: float, down: float = 0.6) -> None:
    """Click inside a plot, at shares of its width and height."""
    area = page.locator(f"#{plot} .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    assert box is not None
    page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])
