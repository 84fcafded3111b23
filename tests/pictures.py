"""python -m tests.pictures: takes the manual's pictures, of a simulated day on the SBI bench."""

import math
import os
import tempfile
from contextlib import chdir

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.consoles import begin, chromium, console, go_to, hold_in, press, service
from tests.support import ROOT


def take(page, name):
    # Charts are drawn a moment after the page.
    page.wait_for_timeout(2500)
    page.screenshot(path=f"{name}.png")
    picture = Image.open(f"{name}.png").convert("RGB").quantize(128, dither=Image.Dither.NONE)
    picture.save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)


def specimen(page, name, on_the_way=lambda: None):
    begin(page, **{"report.specimen": name})
    press(page.locator(".prompt[data-number='1']"), "Confirm")
    on_the_way()
    expect(page.locator(".prompt")).to_contain_text("no flame at the edge")
    press(page.locator(".prompt"), "Confirm")
    expect(page.locator(".verdict")).to_contain_text("Valid")


def day(page):
    def watch():
        expect(page.locator("[aria-current=step]")).to_contain_text("Main burner")
        page.get_by_label("Speed").select_option("20")
        page.wait_for_timeout(20_000)
        take(page, "live")
        page.get_by_label("Speed").select_option("max")

    take(page, "bench")
    go_to(page, "Start a test")
    named = {"product": "Board 7", "report.customer": "Example Ltd", "report.job": "J-41"}
    for name, text in (named | {"report.specimen": "A"}).items():
        page.locator(f"[name='{name}']").fill(text)
    take(page, "start")
    specimen(page, "A", watch)
    take(page, "result")
    for name in "BC":
        page.get_by_role("link", name="Next specimen").click()
        specimen(page, name)
    page.get_by_role("link", name="Combine").click()
    expect(page.get_by_role("checkbox")).to_have_count(3)
    for box in page.get_by_role("checkbox").all():
        box.check()
    press(page, "Combine as a series")
    press(page, "Keep this series")
    press(page, "Issue the report")
    page.get_by_role("dialog").get_by_label("Authorised by").fill("Head of laboratory")
    with page.expect_download():
        press(page, "Issue")
    page.get_by_text("Downloaded").wait_for(state="hidden")
    take(page, "series")


def main(tour=day):
    with tempfile.TemporaryDirectory() as home, chdir(home), pytest.MonkeyPatch.context() as patch:
        os.environ["DAQ_HOME"] = home
        hold_in(patch, "Main burner")
        with (
            service(speed=math.inf, trials=10_000) as client,
            chromium() as browser,
            console(browser, client) as page,
        ):
            tour(page)


if __name__ == "__main__":
    main()
