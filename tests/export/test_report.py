"""The HTML report and the notebook card, in a real browser with no network."""

import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from playwright.sync_api import expect, sync_playwright

MARKUP = '</script><img src=x onerror="window.ran=1"><a href="x">{{ 7*7 }}</a>'
expect.set_options(timeout=30_000)  # on a busy machine, drawing takes seconds


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """A page far from UTC, which must end with no error and no request beyond its own file."""
    context = browser.new_context(offline=True, timezone_id="Pacific/Auckland")
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda r: r.url.endswith("report.html") or faults.append(r.url[:80]))
    yield page
    context.close()
    assert not faults


def open_report(page):
    page.goto(Path("report.html").resolve().as_uri())
    page.wait_for_selector("#plot .scatterlayer path", state="attached")


def plotted(page, expression):
    return page.locator("#plot").evaluate(f"plot => plot.{expression}")


def drag_across_the_middle(page, width):
    box = page.locator("#plot .nsewdrag").first.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x - width / 2, y)
    page.mouse.down()
    page.mouse.move(x + width / 2, y, steps=4)
    page.mouse.up()
    return x, y


def test_the_report_states_the_answer_zooms_and_repeats(page, detect_command, step):
    days = pd.date_range("2024-01-01", periods=200, name="day")
    pd.Series(step, days, name="sales").to_csv("my sales.csv")
    first = detect_command("my sales.csv", "--model", "mean", "--report", "report.html")
    open_report(page)
    expect(page.locator("h1")).to_have_text("1 change in 200 values.")
    expect(page.locator("#answer")).to_have_text(
        "sales rose by 4.8, from 0.1 to 4.9, on 2024-04-10."
    )
    expect(page.locator("#diagnostics")).to_be_hidden()
    assert page.locator("#changes td").all_inner_texts()[:2] == ["100", "2024-04-10"]
    expect(page.locator("#remarks")).to_contain_text("GaussianMean(sigma=")
    expect(page.locator("#diagnostics")).to_contain_text("error bound")
    assert plotted(page, "data[0].y") == pytest.approx(step, abs=1e-5)
    assert plotted(page, "data.at(-1).x") == ["2024-04-10T00:00:00.000"]

    dots = page.locator("#plot .xy .point")
    middle = drag_across_the_middle(page, 100)
    expect(dots).not_to_have_count(200)
    start, end = plotted(page, "layout.xaxis.range")
    assert "2024-03-20" < start < "2024-04-10" < end < "2024-05-01"
    page.wait_for_timeout(400)  # or the drag would count as the first click
    page.mouse.dblclick(*middle)
    expect(dots).to_have_count(200)

    command = shlex.split(page.inner_text("#command"))
    assert command[:2] == ["shiftpoint", "detect"]
    assert detect_command(*command[2:]).stdout == first.stdout


def test_a_million_values_take_under_ten_megabytes_and_keep_their_spike(page, detect_command):
    rng = np.random.default_rng(0)
    values = rng.normal(np.repeat(5 * (np.arange(5000) % 2), 200))
    values[123_457] = 40
    times = pd.to_datetime(np.cumsum(rng.integers(1, 10**6, len(values))), unit="ms", utc=True)
    pd.DataFrame({"time": times, "y": values}).to_parquet("long.parquet")
    detect_command(
        "long.parquet", "--model=mean", "--prior=geometric:0.005", "--report=report.html"
    )
    assert Path("report.html").stat().st_size < 10_000_000
    open_report(page)
    assert max(filter(None, plotted(page, "data[0].y"))) == pytest.approx(40)
    expect(page.locator("#resolution")).to_contain_text("spans 500 values")
    drag_across_the_middle(page, 30)
    expect(page.locator("#resolution")).to_contain_text("spans 10 values")


def test_names_stay_text_and_any_series_can_be_picked(page, detect_command, step):
    parts = [("plain", step), (MARKUP, np.roll(step, 30)[:130])]
    frames = (pd.DataFrame({f"y{MARKUP}": values, "shop": name}) for name, values in parts)
    Path("<i>.csv").write_text(f"{MARKUP}\n\n" + pd.concat(frames).to_csv(index_label=f"t{MARKUP}"))
    detect_command("<i>.csv", "--by=shop", "--time=1", "--report=report.html")
    open_report(page)
    page.select_option("#series", index=0)
    expect(page.locator("#plot .xy .point")).to_have_count(200)
    page.select_option("#series", index=1)
    expect(page.locator("#plot .xy .point")).to_have_count(130)
    expect(page.locator("#chosen")).to_have_text(f": {MARKUP}")
    expect(page.locator("#plot .ytitle")).to_have_text(f"y{MARKUP}")
    assert MARKUP in page.locator("#changes td").all_inner_texts()
    assert page.locator("img, i, a[href=x]").count() == 0
    assert page.evaluate("window.ran") is None


def test_the_menu_narrows_the_table(page, detect_command, step):
    shops = {"north": step, "south": np.tile(step, 2), "calm": step[:100]}
    frames = (pd.DataFrame({"shop": name, "sales": values}) for name, values in shops.items())
    pd.concat(frames).to_csv("shops.csv", index=False)
    detect_command("shops.csv", "--by=shop", "--model=mean", "--report=report.html")
    open_report(page)
    listed = page.locator("#changes tbody tr:visible td:first-child")
    for name, count in (("south", 3), ("north", 1), ("calm", 0)):
        page.select_option("#series", label=name)
        expect(listed).to_have_text([name] * count)
    expect(page.locator("#none")).to_be_visible()
    page.check("#every")
    expect(listed).to_have_count(4)


def test_columns_together_are_all_shown_and_fit_a_phone(page, detect_command, step):
    names = [f"a long name for the column of sensor {letter}" for letter in "ABCDE"]
    noise = np.random.default_rng(1).normal(size=(200, 5))
    days = pd.date_range("2024-01-01", periods=200, freq="h", tz="Asia/Tokyo", name="time")
    pd.DataFrame(1e6 * (noise + np.outer(step, [1, 0, 0, 0, -1])), days, names).to_csv("five.csv")
    columns = (f"--column={name}" for name in names)
    detect_command("five.csv", "--together", *columns, "--report=report.html")
    page.set_viewport_size({"width": 360, "height": 740})
    open_report(page)
    titles = page.locator("#plot .infolayer text[class^=y]").all_text_contents()
    assert titles == [*names, "P(change)"]
    assert sorted(page.locator("#changes td[data-column=column]").all_inner_texts()) == names
    page.click("summary")
    edges = page.locator("h1, li, td:visible, #plot svg, pre").evaluate_all(
        "all => all.map(one => one.getBoundingClientRect().right)"
    )
    assert max(edges) <= 360 == page.evaluate("document.documentElement.scrollWidth")


def test_a_notebook_shows_a_card_in_which_labels_stay_text(page, step):
    page.set_content(sp.detect(pd.Series(step, [MARKUP] * 200))._repr_html_())
    expect(page.locator("strong")).to_have_text("1 change in 200 values.")
    assert page.locator("td").all_inner_texts()[:2] == ["100", MARKUP]
    assert page.locator("svg path").first.bounding_box()["width"] > 500
