"""The Trials and Runs pages, and the API's own."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.live import run
from tests.support.pages import press

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def trials(server):
    params = {"flight_s": 0.45, "target_y_m": 0.3}
    run(
        server, trials=2, name=MARKUP, params=params, sweep={"lead_s": [0.008, 0.08]}, tags=[MARKUP]
    )
    return server.http.get("/trials?run=1").json()["items"]


def test_filters_live_in_the_url_and_users_text_stays_text(server, trials, page):
    page.goto(f"{server.url}/#/trials?run=1")
    expect(page.locator("tbody tr")).to_have_count(4)
    expect(page.get_by_role("link", name=MARKUP)).to_have_count(4)
    page.get_by_label("Outcome").select_option("success")
    page.get_by_label("Cause").press("Enter")
    expect(page).to_have_url(re.compile("outcome=success"))
    page.reload()
    expect(page.locator("tbody tr")).to_have_count(2)
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    assert download.value.path().read_text().count("\n") == 3
    page.goto(f"{server.url}/#/trials?tag=none")
    expect(page.get_by_text("No trial matches")).to_be_visible()


def test_a_miss_is_explained_scrubbed_and_corrected(server, trials, page):
    miss = next(trial for trial in trials if trial["outcome"] == "miss")
    page.goto(f"{server.url}/#/trials/{miss['id']}")
    expect(page.get_by_text(miss["reason"])).to_be_visible()
    picture = page.locator("svg image").first
    before = picture.get_attribute("href")
    page.get_by_label("Time", exact=True).press("Home")
    expect(picture).not_to_have_attribute("href", before)
    expect(page.locator("canvas")).to_be_visible()
    page.get_by_label("Outcome").select_option("aborted")
    press(page, "Save")
    expect(page.get_by_text("first judged miss")).to_be_visible()


def test_a_run_is_started_watched_and_compared(server, trials, page):
    page.goto(f"{server.url}/#/runs")
    page.get_by_label("Trials per value").fill("2")
    page.get_by_label("Values").fill("0.02, 0.1")
    press(page, "Start run")
    expect(page.locator("tbody tr").first).to_contain_text("4 / 4")
    expect(page.locator("svg a")).to_have_count(4)
    page.get_by_role("link", name="Runs", exact=True).click()
    for number in (1, 2):
        page.get_by_label(f"Compare run {number}").check()
    page.get_by_role("link", name="Compare 2 runs").click()
    expect(page.locator("svg a")).to_have_count(8)


def test_the_theme_is_remembered(server, page):
    def background():
        return page.evaluate("getComputedStyle(document.body).backgroundColor")

    page.goto(f"{server.url}/#/runs")
    before = background()
    press(page, "Switch theme")
    page.reload()
    expect(page.get_by_text("New run")).to_be_visible()
    assert background() != before


def test_the_api_is_documented_without_a_cdn(server, page):
    page.goto(f"{server.url}/docs")
    expect(page.get_by_text("/api/v1/webrtc/offer")).to_be_visible()
