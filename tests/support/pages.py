"""What a person does on every page of the dashboard."""

import contextlib

from playwright.sync_api import TimeoutError as PageTimeout
from playwright.sync_api import expect

from fielder.bench.harness import eventually


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def state(page):
    return page.get_by_label("State")


def arm(page):
    """Reset and arm. On a busy machine, another fault can come in between."""

    def is_armed():
        shown = state(page).inner_text().lower()
        if name := {"fault": "Reset", "disarmed": "Arm"}.get(shown):
            with contextlib.suppress(PageTimeout):
                page.get_by_role("button", name=name, exact=True).click(timeout=5000)
            page.wait_for_timeout(200)
        return shown == "armed"

    eventually(is_armed, 90)


def expect_video(page):
    """Both cameras' WebRTC frames are decoded, and go on being so."""
    expect(page.locator("video")).to_have_count(2)
    decoded = "video => video.getVideoPlaybackQuality().totalVideoFrames"
    for video in page.locator("video").all():
        before = video.evaluate(decoded)
        eventually(lambda video=video, before=before: video.evaluate(decoded) > before + 10, 45)


def expect_mjpeg(page):
    image = page.get_by_role("img", name="Camera left")
    eventually(lambda: image.evaluate("image => image.naturalWidth") == 656)
