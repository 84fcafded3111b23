"""The manual's lists of unconfirmed rules name the settings that are marked so, and no others."""

import re

import pytest

from procedures import PROCEDURES, is_unconfirmed
from tests.support import ROOT

SETTINGS = [
    (key, is_unconfirmed(field.description))
    for procedure in PROCEDURES.values()
    for key, field in procedure.inputs.model_fields.items()
]


@pytest.fixture(scope="module")
def listed():
    """The names in the first column of each table under such a heading."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    sections = re.findall(r"^#+ Unconfirmed[^\n]*\n(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL)
    cells = re.findall(r"^\|([^|]*)\|", "\n".join(sections), re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def test_each_unconfirmed_setting_is_listed(listed):
    assert {key for key, marked in SETTINGS if marked} - listed == set()


def test_no_confirmed_setting_is_listed(listed):
    assert (listed & {key for key, _ in SETTINGS}) - {
        key for key, marked in SETTINGS if marked
    } == set()
