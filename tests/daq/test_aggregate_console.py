"""Each aggregate test in the console, from its form to its report, on the simulated balance."""

import math
import re
from itertools import count

import pytest
from playwright.sync_api import expect

import daq
from daq.rounding import with_uncertainty
from tests.consoles import begin, chromium, console, downloaded_report, press, service

pytestmark = pytest.mark.slow

SIEVES = {
    "dry_mass_g": "3000",
    "washed_mass_g": "2838,5",
    "size_mm": "16",
    "apertures_mm": "16; 2; 0,063",
}


def answer_all(page, typed):
    """Confirms each prompt, having typed what `typed` gives for it."""
    texts = []
    for number in count(1):
        form = page.locator(f".prompt[data-number='{number}']")
        expect(form.or_(page.get_by_role("button", name="Draft PDF"))).to_be_visible()
        if not form.count():
            return
        texts.append(form.get_by_role("alert").first.inner_text())
        values = typed(texts[-1], texts)
        if values == "redo":
            page.get_by_role("button", name="Redo an entry").click()
            continue
        for name, value in values.items():
            box = form.locator(f"[name={name}]")
            (box.select_option if name == "halo" else box.fill)(value)
        press(form, "Confirm")


def sieving(text, texts):
    if "Confirm these" in text and not any("Which entry" in each for each in texts):
        return "redo"
    if "Which entry" in text:
        return {"number": re.search(r"(\d+)\. On 2 mm", text)[1], "reason": "it was not tared"}
    return {}


def heights(text, texts):
    if "top of the flocculate" in text:
        return {"total_mm": "150"}
    return {"sediment_mm": "93"} if "plunger" in text else {}


def halo(text, texts):
    doses = sum("Add 5 mL" in each for each in texts)
    return {"halo": "yes" if doses > 1 else "no"} if "filter paper" in text else {}


CASES = {
    "sieving": (SIEVES, sieving, "fines", 5.98),
    "shape-index": (
        {"portion_g": "3000", "size_mm": "16", "lower_mm": "8"},
        None,
        "shape_index",
        14.62,
    ),
    "sand-equivalent": ({"moisture_pct": "1,5"}, heights, "sand_equivalent", 62),
    "methylene-blue": ({"sample_g": "204"}, halo, "methylene_blue", 10 * 10 / 204),
}


def test_each_runs_to_its_report():
    with (
        chromium() as browser,
        service("aggregates", speed=math.inf, interval=30) as client,
        console(browser, client) as page,
    ):
        for procedure, (inputs, typed, name, expected) in CASES.items():
            page.get_by_role("navigation", name="Pages").get_by_text("Start a test").click()
            page.locator(f"[type=radio][value={procedure}]").check()
            run = begin(page, **inputs)
            answer_all(page, typed or (lambda *_: {}))
            result = daq.show(run)["results"][name]
            assert result["value"] == pytest.approx(expected, abs=0.02)
            report, (_, value) = (
                downloaded_report(page),
                with_uncertainty(result["U"], result["value"]),
            )
            assert f"{result['title']} {value} ±" in report
            assert "repeatability" in report.lower()
            assert ("it was not tared" in report) == (procedure == "sieving")
