"""What the browser tests do and look for again and again."""

from playwright.sync_api import expect

from qtlag import phrases


def expect_lags(page, result):
    lags = {
        "exercise": result.exercise.tau_s,
        "recovery": result.recovery.tau_s,
        "delta": result.delta_s,
    }
    for name, value in lags.items():
        expect(page.locator(f"#lag-{name}")).to_have_text(phrases.seconds(value))


def handle(page, name):
    return page.locator(f'[data-handle="{name}"]')


def marker_s(page, name):
    return float(handle(page, name).get_attribute("aria-valuenow"))


def plot(page, name, expression):
    """Evaluate an expression on a drawn plot, which it knows as `plot`."""
    page.wait_for_selector(f"#{name} .js-plotly-plot .main-svg")
    return page.eval_on_selector(f"#{name} .js-plotly-plot", f"plot => {expression}")


def pick(page, label):
    page.get_by_label(label, exact=True).first.click()
