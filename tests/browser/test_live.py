"""The Live page."""

import subprocess

import pytest
from playwright.sync_api import expect

from fielder.bench.harness import Served, eventually
from tests.support.needs import program, rerun_in_namespace
from tests.support.pages import arm, expect_video, press, state


@pytest.fixture
def live(server, page):
    server.http.post("/disarm")
    page.goto(server.url)
    return page


def test_with_no_network_at_all_a_throw_is_watched_and_logged(request, tmp_path):
    if rerun_in_namespace(request, "net"):
        return
    subprocess.run([program("ip", "/sbin"), "link", "set", "lo", "up"], check=True)
    page = request.getfixturevalue("page")
    with Served(tmp_path / "data") as server:
        page.goto(server.url)
        expect(page.get_by_text("No trials yet")).to_be_visible()
        expect(page.get_by_role("button", name="Throw")).to_be_disabled()
        expect_video(page)
        arm(page)
        press(page, "Throw")
        expect(page.get_by_role("link", name="#1")).to_be_visible()
        expect(page.locator("tbody tr")).to_contain_text(
            server.http.get("/trials/1").json()["reason"]
        )


def test_escape_stops_even_from_inside_a_field(live):
    arm(live)
    live.get_by_label("Tags").press("Escape")
    expect(state(live)).to_have_text("fault")
    expect(live.get_by_role("alert")).to_contain_text("Check the cell, then reset")
    live.set_viewport_size({"width": 768, "height": 600})
    live.mouse.wheel(0, 5000)
    expect(live.get_by_role("button", name="Stop")).to_be_in_viewport()


def test_a_browser_that_vanishes_disarms_the_arm(server, live):
    arm(live)
    live.close()
    eventually(lambda: [fault["kind"] for fault in server.status()["faults"]] == ["lease_lapsed"])


def test_without_webrtc_the_video_falls_back_to_mjpeg(server, page):
    page.route("**/webrtc/offer", lambda route: route.abort())
    page.goto(server.url)
    image = page.get_by_role("img", name="Camera left")
    eventually(lambda: image.evaluate("image => image.naturalWidth") == 656)


def test_it_marks_stale_data_and_reconnects(server, live):
    expect(state(live)).not_to_have_text("offline")
    server.stop()
    expect(live.get_by_role("alert")).to_contain_text("this is old data")
    server.start()
    expect(state(live)).to_have_text("disarmed")
    expect_video(live)
