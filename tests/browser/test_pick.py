"""Picking, through the same pages."""

from playwright.sync_api import expect

from fielder.bench.harness import Served
from tests.support.live import run, stored
from tests.support.pages import arm, expect_video, press, state


def test_an_object_is_picked_replayed_and_swept(tmp_path, page):
    with Served(tmp_path / "data", "--cell", "conveyor") as server:
        page.goto(server.url)
        expect_video(page)
        page.get_by_label("Route").select_option("turntable")
        page.get_by_label("Seed").fill("1")
        for number in range(1, 7):  # A busy machine can spoil a live trial.
            if state(page).inner_text().lower() != "armed":
                arm(page)
            press(page, "Pick")
            if stored(server, number)["outcome"] == "success":
                break
            page.wait_for_timeout(500)
        page.get_by_role("link", name=f"#{number}", exact=True).click()
        expect(page.get_by_text("Picked, after a push")).to_be_visible()
        expect(page.locator("svg image")).to_have_count(2)
        page.close()
        assert run(server, trials=1, sweep={"speed_m_s": [0.2, 0.4]}, video=False)["done"] == 2
