"""What a person does on every page of the dashboard."""

from playwright.sync_api import expect

from fielder.bench.harness import eventually


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def state(page):
    return page.get_by_label("State")


def arm(page):
    expect(state(page)).not_to_have_text("offline")
    if state(page).inner_text().lower() == "fault":
        press(page, "Reset")
    press(page, "Arm")
    expect(state(page)).to_have_text("armed")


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
