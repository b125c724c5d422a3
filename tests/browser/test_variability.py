import numpy as np
import pandas as pd
from playwright.sync_api import expect
from pypdf import PdfReader

import qtlag
from benchmarks.harness import click_plot
from qtlag import phrases
from qtlag.simulation.resting import resting_beats
from tests.browser.steps import download, expect_accessible, pick, plot, press, type_in


def test_the_resting_demo(page, tmp_path):
    press(page, "Resting ECG")
    expect(page.locator("#variability-result")).to_contain_text("QTVi")
    assert plot(page, "spectrum", "plot.data.map(t => t.name)") == [
        "Driven by RR",
        "Not driven by RR",
    ]
    table = pd.read_csv(download(page, "Variability", tmp_path))
    click_plot(page, "variability-course", 0.95)
    expect(page.locator("#variability-result")).to_contain_text(
        f"{phrases.clock(table['start_s'].iloc[-1])} to"
    )
    expect(page.locator("#share-total")).to_have_text(f"{table['total_percent'].iloc[-1]:.0f}%")
    assert "RR drives" in PdfReader(download(page, "Report", tmp_path)).pages[-1].extract_text()
    expect_accessible(page)


def test_a_long_record_and_a_stretch_by_hand(open_saved, tmp_path):
    beats = resting_beats("tilt", "partly", 4500, np.random.default_rng(0))
    beats.to_csv(tmp_path / "holter.csv")
    page = open_saved(tmp_path / "holter.csv")
    pick(page, "Variability")
    expect(page.locator("#variability-result")).to_contain_text("QTVi")
    type_in(page, "Start", "16:40")
    type_in(page, "Length (beats)", 500)
    row = qtlag.analyze_variability(beats, start_s=1000, beats=500).iloc[0]
    expect(page.locator("#variability-result")).to_contain_text(f"to {phrases.clock(row['end_s'])}")
    expect(page.locator("#share-lf")).to_have_text(f"{row['lf_percent']:.0f}%")
    type_in(page, "Start", 3300)
    expect(page.locator("#variability-result")).to_contain_text("Too few beats")
    expect(page.locator("#variability-result .card")).to_have_count(1)
