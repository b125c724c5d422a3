import pandas as pd
from playwright.sync_api import expect

from tests.browser.steps import new_cohort


def test_a_point_shows_its_interval_and_a_line_joins_a_persons_points(tab, server, tmp_path):
    lags_s = pd.Series([20, 31, 26, 38, 33, 41, 29, 44, 24, 30, 36, 52])
    visits = {
        "id": [f"visit{i}" for i in lags_s.index],
        "group": ["1 before", "2 after"] * 6,
        "person": [f"person{i // 2}" for i in lags_s.index],
        "method": "memory_fit",
        "verdict": "good",
        **dict.fromkeys(("tau_exercise_s", "tau_recovery_s", "delta_s"), lags_s),
        "tau_exercise_low_s": lags_s - 4,
        "tau_exercise_high_s": lags_s + 5,
        "verdict_exercise": ["good"] * 2 + ["unusable"] + ["good"] * 9,
    }
    pd.DataFrame(visits).to_csv(tmp_path / "results.csv", index=False)
    new_cohort(tab, server, tmp_path / "results.csv")
    hollow = tab.locator("#box-plots .hollow")
    expect(hollow).to_have_count(1)
    expect(tab.locator("#box-plots .joins")).to_have_count(0)

    change = {"subject": "person", "primary": "tau_exercise_s"}
    tab.evaluate("change => dash_clientside.set_props('cohort-change', {data: change})", change)
    first_row = tab.locator("#box-plots .panels").first
    expect(tab.locator("#box-plots h3").first).to_contain_text("Primary measure")
    expect(first_row.locator("figure")).to_have_count(1)
    assert first_row.locator(".joins").get_attribute("d").count("L") == 6
    hollow.first.hover()
    expect(tab.locator("#box-plots .tip")).to_have_text(
        "person1 (visit2): 26.0 s, 95% interval 22.0 to 31.0 s, unusable"
    )
