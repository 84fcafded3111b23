"""Correcting, keeping and issuing in the console, in real Chromium; and its routes' guards."""

import base64
import math
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import daq
from tests.consoles import begin, chromium, console, go_to, hold_in, press, service
from tests.records import pdf_pages, pdf_text, photograph, released_store
from tests.support import CASES

pytestmark = pytest.mark.slow

CUSTOMER = "Madeiras do Pinhão, Lda"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def issued_pdf(page, button):
    press(page, button)
    page.get_by_role("dialog").get_by_label("Authorised by").fill("Head of Laboratory")
    with page.expect_download() as download:
        press(page, "Issue")
    return download.value.path().read_bytes()


def test_three_specimens_are_reported_and_a_correction_supersedes_the_report(browser, monkeypatch):
    hold_in(monkeypatch, "Main burner")

    def specimen(page, name, *keys, **inputs):
        run = begin(page, **inputs, **{"pre_test_s": "0", "report.specimen": name})
        press(page.locator(".prompt[data-number='1']"), "Confirm")
        if keys:
            expect(page.locator("[aria-current=step]")).to_contain_text("Main burner")
            for key, said in keys:
                page.keyboard.press(key)
                expect(page.get_by_label("Messages")).to_contain_text(said)
            page.get_by_label("Speed").select_option("max")
        expect(page.locator(".prompt")).to_contain_text("no flame at the edge, no droplets")
        press(page.locator(".prompt"), "Confirm")
        expect(page.locator(".verdict")).to_contain_text("Valid")
        return run

    with service(speed=math.inf, trials=100) as client:
        with console(browser, client) as page:
            wrong_key = ("Alt+l", "Operator 1: droplets burning"), ("Alt+u", "is taken back")
            named = {"product": "Pine", "report.customer": CUSTOMER, "report.job": "J-41"}
            runs = [specimen(page, "P1", *wrong_key, **named)]
            press(page, "Attach a file")
            page.get_by_label("Photograph or document").set_input_files(photograph())
            page.get_by_label("Caption").fill("After the burn")
            press(page, "Attach")
            expect(page.get_by_role("img", name="After the burn")).to_have_js_property(
                "naturalWidth", 640
            )
            page.get_by_role("link", name="Next specimen").click()
            expect(page.get_by_role("textbox").nth(1)).to_have_value("Pine")
            expect(page.get_by_label("Customer", exact=True)).to_have_value(CUSTOMER)
            expect(page.get_by_label("Specimen", exact=True)).to_have_value("")
            runs += [specimen(page, name) for name in ("P2", "P3")]

            page.get_by_role("link", name="Combine").click()
            expect(page.get_by_role("checkbox")).to_have_count(3)
            for box in page.get_by_role("checkbox").all():
                box.check()
            press(page, "Combine as a series")
            expect(page.locator(".headline")).to_contain_text(",d0")
            expect(page.locator(".answer")).to_be_in_viewport(ratio=1)
            page.get_by_label("Decision rule").select_option("guard-band")
            expect(page.locator(".values")).to_contain_text(re.compile("Decision rule.*guard"))
            press(page, "Keep this series")
            first = issued_pdf(page, "Issue the report")
            (item,) = daq.reports_()
            assert daq.show(item["run"])["inputs"]["decision_rule"] == "guard-band"
            for wanted in (
                CUSTOMER,
                "J-41",
                f"{item['number']}, revision 1",
                "Specimen 1: After the burn",
            ):
                assert wanted in pdf_text(first)
            assert sum(len(each.images) for each in pdf_pages(first)) == 1

            thr = daq.show(item["run"])["results"]["thr_600"]["value"]
            for name in ("P1", "P2", "P3"):
                page.get_by_role("link", name=name, exact=True).click()
                expect(page.get_by_role("heading", name="Part of")).to_be_visible()
                page.get_by_role("link", name="Amend").click()
                page.get_by_label("Find a value").fill("kt")
                page.locator("[name=kt]").fill("0,83")
                page.get_by_label("Reason").fill("kt was last year's")
                press(page, "Store the amendment")
                expect(page.locator(".amendments")).to_contain_text("from 0.85 to 0.83")
                page.get_by_role("link", name="Single Burning Item series").click()
                expect(page.get_by_role("heading", name="Specimens")).to_be_visible()
                expect(page.locator(".issued")).to_contain_text("flagged")
            second = issued_pdf(page, "Issue a new revision")
            now = daq.show(item["run"])["results"]["thr_600"]["value"]
            assert now == pytest.approx(thr * 0.83 / 0.85, rel=1e-6)
            assert f"supersedes no. {item['number']}, revision 1" in pdf_text(second)
            assert "Reason: kt was last year's" in pdf_text(second)
            assert f"THR 600 s {now:.1f}" in pdf_text(second)

        with console(browser, client, "#/history") as fresh:
            fresh.get_by_role("searchbox").fill("nobody")
            expect(fresh.get_by_text("No run matches.")).to_be_visible()
            fresh.get_by_role("searchbox").fill("pinhao")
            expect(fresh.get_by_role("checkbox")).to_have_count(4)
            expect(fresh.get_by_text("1 attached")).to_be_visible()
            for number, pdf in enumerate((first, second), 1):
                with fresh.expect_download() as download:
                    press(fresh, f"{item['number']}, revision {number}")
                assert download.value.path().read_bytes() == pdf
                name = download.value.suggested_filename
                assert name == f"{item['number']}_revision-{number}_Pine.pdf"
            go_to(fresh, "Reports")
            fresh.get_by_role("searchbox").fill("pinhao")
            expect(fresh.locator("tbody .tag:not(.warn)")).to_have_text(
                ["✓ current", "○ superseded"]
            )
            go_to(fresh, "Quality")
            fresh.get_by_label("Figure").select_option("hrr_burner")
            expect(
                fresh.get_by_role("img", name="Control chart of Burner").locator(".point")
            ).to_have_count(3)
            fresh.get_by_role("tab", name="Uncertainty over the range").click()
            expect(fresh.get_by_text("From 3 valid runs")).to_be_visible()


def test_a_data_file_is_opened_and_kept_and_a_calibration_is_withdrawn(browser):
    runs, file = released_store(), CASES / "methods/dsc-bowed.csv"
    with (
        service(None, simulate=False) as client,
        console(browser, client, "#/open", tolerated="status of 422") as page,
    ):
        page.get_by_label("Procedure").select_option("dsc")
        page.get_by_label("Data files").set_input_files(file)
        press(page, "Analyse")
        expect(page.get_by_role("alert").last).to_contain_text("“Lower limit” and “Upper limit”")
        typed = {"sample_mg": 10, "from_c": 85, "to_c": 150}
        for name, value in typed.items():
            page.locator(f"[name={name}]").fill(str(value))
        press(page, "Analyse")
        page.get_by_label("Customer", exact=True).fill(CUSTOMER)
        press(page, "Keep this result")
        expect(page.get_by_role("button", name="Issue the report")).to_be_visible()
        (kept,) = daq.runs(search=CUSTOMER)
        right = daq.analyse("dsc", file, settings=typed, trials=200)
        assert kept["results"] == right["results"]

        go_to(page, "Quality")
        press(page, "Withdraw")
        page.get_by_label("Reason").fill("the acid was damp")
        press(page, "Withdraw now")
        expect(page.get_by_role("dialog")).to_contain_text(runs["bomb"])
        press(page, "Close")
        expect(page.get_by_text("Operator 1: the acid was damp")).to_be_visible()
        page.goto(f"{client.address}#/runs/{runs['bomb']}")
        expect(page.locator(".caution")).to_contain_text("withdrawn by Operator 1")
        for run in ("sieving", "log"):
            page.goto(f"{client.address}#/amend/{runs[run]}")
            expect(page.get_by_role("button", name="Store the amendment")).to_be_visible()


def uploaded(name, content):
    return {"name": name, "content": base64.b64encode(content).decode()}


def test_uploads_are_limited_are_never_active_and_name_no_file_of_the_computer():
    run = released_store()["bomb"]
    Path("private.csv").write_text("a secret", encoding="utf-8")
    with service(None, simulate=False) as client:
        for name in ("page.html", "drawing.svg"):
            body = uploaded(name, b"<svg onload='alert(1)'/>") | {"by": "Tester"}
            ident = client.post(f"/api/runs/{run}/files", json=body).json()["id"]
            headers = client.get(f"/api/runs/{run}/files/{ident}").headers
            assert headers["content-type"] == "application/octet-stream"
            assert headers["content-disposition"].startswith("attachment;")
            assert client.get(f"/api/runs/{run}/files/{ident}?preview=true").status_code == 422
        large = uploaded("large.bin", bytes(20 * 2**20 + 1)) | {"by": "Tester"}
        assert (
            "limit of 20 MiB" in client.post(f"/api/runs/{run}/files", json=large).json()["error"]
        )

        private = str(Path("private.csv").resolve())
        for asked in (
            {"inputs": {"standard": [{"file": private}]}},
            {"files": [uploaded("in.toml", f"[[standard]]\nfile = '{private}'".encode())]},
            {"files": [uploaded("../up.csv", b"1")]},
        ):
            body = asked | {"procedure": "dsc-calibration", "by": "Tester"}
            refusal = client.post("/api/analyses/files", json=body)
            assert refusal.status_code == 422
            assert re.search("the inputs name|no name for a file", refusal.json()["error"])


def test_the_console_on_a_central_copy_changes_nothing():
    runs = released_store()
    daq.sync("sqlite:///central.sqlite")
    record, by = daq.calibrations()[0]["id"], {"by": "Tester"}
    typed = {"procedure": "bomb", "inputs": {"sample_g": 0.5, "temperature_rise_k": 1}}
    with service(None, simulate=False, db="central.sqlite") as client:
        view = client.get(f"/api/runs/{runs['bomb']}/view").json()
        assert (view["amendable"], view["first_hand"], view["reportable"]) == (False, False, True)
        for path, body in {
            f"runs/{runs['bomb']}/amendments": {"reason": "x", "settings": {"sample_g": 0.8}},
            f"runs/{runs['bomb']}/files": uploaded("a.txt", b"a"),
            f"runs/{runs['bomb']}/reports": {},
            f"calibrations/{record}/withdrawal": {"reason": "x"},
            "analyses/files": typed | {"keep": True},
        }.items():
            assert "cop" in client.post(f"/api/{path}", json=body | by).json()["error"], path
    assert daq.runs(db="central.sqlite") == daq.runs()
