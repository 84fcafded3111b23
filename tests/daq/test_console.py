"""The console in real Chromium. Every test also fails on an error in the browser's console, and
on a request to anything but its own service.
"""

import math
import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

import daq
from tests.consoles import (
    begin,
    chromium,
    console,
    downloaded_report,
    hold_in,
    press,
    service,
    start,
    until,
)

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="throw 1"><b>Pine</b>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def type_keys(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def prompt(page, number):
    form = page.locator(f".prompt[data-number='{number}']")
    expect(form).to_be_visible()
    return form


def test_an_sbi_test_from_its_form_to_its_report_and_then_an_abort(browser, worlds, monkeypatch):
    hold_in(monkeypatch, "Main burner", "Auxiliary burner")
    with service(speed=math.inf) as client, console(browser, client) as page:
        expect(page.locator(".instrument").get_by_text("✓ connected")).to_have_count(4)
        run = begin(page, product=MARKUP, pre_test_s="0")
        expect(prompt(page, 1).get_by_role("button")).to_be_focused()
        page.keyboard.press("Enter")
        expect(page.locator("[aria-current=step]")).to_contain_text("Main burnerfrom 300 s")
        page.keyboard.press("Alt+d")
        page.get_by_label("Note", exact=True).fill(f"fled {MARKUP}")
        page.keyboard.press("Enter")
        expect(page.get_by_label("Messages")).to_contain_text(f"fled {MARKUP}")

        page.reload()
        expect(page.locator("[aria-current=step]")).to_contain_text("Main burner")
        expect(page.get_by_label("Messages")).to_contain_text("Operator 1: burning droplets")
        noted = page.get_by_role("listitem").filter(has_text="burning droplets").locator("time")
        assert 300 <= int(noted.inner_text().removesuffix(" s")) <= 900, "it is in test time"
        expect(page.locator("h1")).to_contain_text(MARKUP)
        expect(page.locator("[data-name=flow]")).to_contain_text("0.5 to 0.65")
        heat = page.get_by_role("img", name="Chart: Heat")
        expect(heat.locator(".annotation-text").last).to_have_text("D")
        expect(page.locator("#simulated")).to_be_visible()
        page.get_by_label("Speed").select_option("max")
        expect(page.locator(".prompt")).to_contain_text("brief droplets")
        press(page.locator(".prompt"), "Confirm")

        expect(page.locator(".verdict")).to_contain_text("Valid")
        document = daq.show(run)
        assert document["findings"]["droplets"] == "brief"
        assert not document["findings"]["flame_spread"], "the f of the note is no observation"
        thr = document["results"]["thr_600"]["value"]
        assert thr == pytest.approx(document["truth"]["thr_600"], rel=0.05)
        expect(page.locator(".results")).to_contain_text(f"THR 600 s{thr:.1f}")
        expect(page.locator(".figure")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollHeight") < 1200
        page.get_by_role("tab", name="Uncertainty").click()
        expect(page.locator(".budget .barlayer .point")).to_have_count(50)
        shares = page.locator(".budget td:nth-child(6)").all_inner_texts()
        sizes = [float(share.strip("− %")) for share in shares]
        assert len(sizes) > 5 and sizes == sorted(sizes, reverse=True)
        page.get_by_label("Customer", exact=True).fill("Example Ltd")
        report = downloaded_report(page)
        assert f"THR 600 s {thr:.1f}" in report and "Customer Example Ltd" in report

        second = start(client, "sbi", inputs={"pre_test_s": 0})
        page.locator("#going a").click()
        press(prompt(page, 1), "Confirm")
        expect(page.locator(".outputs")).to_contain_text("Propane shut-off valve● ON")
        assert worlds[-1].rig.outputs["gas_valve"] == 1
        page.mouse.wheel(0, 5000)
        expect(page.locator("#abort")).to_be_in_viewport()
        type_keys(page, "Alt+x Enter")
        expect(page.locator(".outputs")).to_contain_text("Propane shut-off valve✓ shut off")
        assert not any(worlds[-1].rig.outputs.values())
        assert daq.show(second)["reason"] == "aborted by Operator 1"


def test_a_bomb_test_by_keyboard_with_a_second_browser_on_a_tablet(browser, monkeypatch):
    hold_in(monkeypatch, "Inspection")
    with service("bomb", speed=math.inf) as client, console(browser, client, "#/start") as page:
        page.get_by_label("Sample", exact=True).fill("7")
        press(page, "Start the test")
        expect(page.get_by_label("Sample", exact=True)).to_be_focused()
        expect(page.get_by_text("✕ Must be 0.01 to 5")).to_be_visible()
        run = begin(page, sample_g="", benzoic_acid_g="0", wire_g="0,0107")
        for number in (1, 2, 3):
            expect(prompt(page, number).get_by_role("button")).to_be_focused()
            page.keyboard.press("Enter")
        pressure = prompt(page, 4).get_by_label("Oxygen pressure")
        expect(pressure).to_be_focused()
        expect(pressure).to_have_accessible_description(re.compile(r"^[^>]*3\.0 to 3\.5[^>]*$"))
        with console(browser, client, f"#/runs/{run}", (768, 1024)) as tablet:
            expect(prompt(tablet, 4)).to_be_in_viewport()
            assert tablet.evaluate("document.documentElement.scrollWidth") == 768
            type_keys(page, "3 , 2 Tab n Tab Enter")
            expect(prompt(tablet, 5)).to_contain_text("soot")
        expect(page.locator(".annotation-text")).to_contain_text(
            ["Preliminary period", "Main period", "Final period"]
        )
        expect(prompt(page, 5).get_by_role("combobox")).to_be_focused()
        type_keys(page, "n Tab Enter")
        expect(prompt(page, 6)).to_contain_text("SOOT")
        prompt(page, 6).get_by_role("combobox").select_option("yes")
        press(prompt(page, 6), "Confirm")
        expect(page.locator(".verdict")).to_contain_text("Valid")
        pcs = daq.show(run)["results"]["pcs"]["value"]
        assert pcs == pytest.approx(18.4, abs=0.1)
        page.get_by_label("Language").select_option("pt")
        assert f"PCS {pcs:.2f}".replace(".", ",") in downloaded_report(page)


def test_a_langavant_test_that_is_aborted_resumed_and_finished(browser):
    with service("langavant", speed=1000, interval=300) as client, console(browser, client) as page:
        run = begin(page, product="CEM I")
        press(prompt(page, 1), "Confirm")
        press(prompt(page, 2), "Confirm")
        expect(page.locator("[data-name=heat] .value")).not_to_contain_text("–")
        page.locator("#abort").click()
        press(page, "Abort now")
        press(page, "Resume")
        expect(page.locator(".live .log")).to_contain_text("Resumed after a gap")
        expect(
            page.get_by_role("img", name="Chart: Rise").locator(".js-line").first
        ).to_be_attached()
        page.get_by_label("Speed").select_option("max")
        expect(page.locator(".verdict")).to_contain_text("Valid")
        document = daq.show(run)
        heat = document["results"]["heat_41h"]["value"]
        assert heat == pytest.approx(document["truth"]["heat_41h"], rel=0.02)
        assert f"Heat at 41 h {heat:.1f} ±" in downloaded_report(page)


def test_runs_are_found_overlaid_and_combined(browser):
    with service("bomb", speed=math.inf) as client, ExitStack() as stack:
        for product in (MARKUP, MARKUP, MARKUP, "Other"):
            start(client, "bomb", attended=False, inputs={"product": product})
            until(lambda: not client.get("/api/bench").json()["runs"])
        page = stack.enter_context(console(browser, client, "#/history"))

        def choose_three_and(action):
            page.get_by_role("searchbox").fill("pine")
            expect(page.get_by_role("checkbox")).to_have_count(3)
            for box in page.get_by_role("checkbox").all():
                box.check()
            press(page, action)

        choose_three_and("Overlay")
        expect(page.locator(".legendtext")).to_have_text(
            [f"{number}. {MARKUP[:30]} (simulated)" for number in (1, 2, 3)]
        )
        page.go_back()
        choose_three_and("Combine as a series")
        assert "Range of three specimens" in downloaded_report(page)
        page.get_by_role("link", name="API").click()
        expect(page.get_by_text("POST /api/runs/{run}/abort")).to_be_visible()


def test_a_token_is_asked_for_and_old_values_are_unmistakable(browser):
    token = "a-token-for-this-test"
    with (
        service(token=token) as client,
        console(browser, client, tolerated="Failed to load resource") as page,
    ):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        value = page.locator(".instrument .value").first
        expect(value).to_have_css("text-decoration-line", "none")

        def stalled(route):
            route.fulfill(json=route.fetch().json() | {"stale": True, "age_s": 12})

        page.route("**/api/bench", stalled)
        expect(page.locator("#connection")).to_contain_text("STALE: no scan for 12 s")
        page.unroute_all(behavior="wait")
        expect(page.locator("#connection")).to_be_hidden()
        client.stop()
        expect(page.locator("#connection")).to_contain_text("NO CONNECTION")
        expect(value).to_have_css("text-decoration-line", "line-through")
