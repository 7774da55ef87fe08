"""The closed report in Chromium at a phone's width: pytest -m browser."""

import shutil

import pytest

from asp_kit.report import ClosedReport

pytestmark = pytest.mark.browser


def test_z_and_the_outcome_stay_on_screen(meeting, show):
    from playwright.sync_api import sync_playwright

    html = show.whole(ClosedReport(meeting.plan, 3)).decode()
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.set_content(html)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        verdict = page.locator(".callout .paragraph").first
        box = verdict.bounding_box()
        assert "Z is" in verdict.inner_text() and box["y"] + box["height"] <= 740
        table = page.locator("figure", has_text="the test at each look")
        for head in ("Z", "Outcome"):
            box = table.locator("th").get_by_text(head, exact=True).bounding_box()
            assert box["x"] + box["width"] <= 360
