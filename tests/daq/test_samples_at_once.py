"""Several aggregate samples that take turns at one balance."""

import pytest

import daq
from procedures import CLAIMED, Claim, Entry
from tests.procedures.test_aggregate_machines import sieving
from tests.support import FEW_TRIALS, values


class Balance:
    """Two sievings that see one pan, each waiting to weigh its top sieve."""

    def __init__(self):
        self.desks = {"A": sieving(), "B": sieving()}

    def confirm(self, position):
        self.desks[position].answer("retained")
        assert self.desks[position].actions[-1] == Claim("balance")
        for other in self.desks.keys() - {position}:
            desk = self.desks[other]
            desk.feed(Entry(desk.time_s, CLAIMED, {"channel": "balance", "position": position}))

    def show(self, mass_g, scans):
        for desk in self.desks.values():
            desk.on_pan_g = mass_g
            desk.scan(scans)

    def taken(self):
        return {
            position: [a.text for a in desk.actions if getattr(a, "level", "") == "info"]
            for position, desk in self.desks.items()
        }


def test_a_weighing_that_another_cuts_short_is_asked_for_again():
    balance = Balance()
    balance.confirm("A")
    balance.show(None, 2)
    balance.confirm("B")
    balance.show(22.0, 4)
    assert balance.taken()["A"] == []
    assert "taken for position B" in balance.desks["A"].warnings[0]
    assert balance.desks["A"].prompt == "retained"


def test_a_load_that_was_left_on_the_pan_is_not_taken_for_the_next_sample():
    balance = Balance()
    balance.confirm("A")
    balance.show(11.0, 3)
    balance.confirm("B")
    balance.show(11.0, 3)
    assert balance.taken() == {"A": ["On 4 mm: 11 g"], "B": []}
    assert "since the weighing for position A" in balance.desks["B"].warnings[0]
    balance.show(None, 1)
    balance.confirm("B")
    balance.show(22.0, 3)
    assert balance.taken() == {"A": ["On 4 mm: 11 g"], "B": ["On 4 mm: 22 g"]}


def test_three_samples_are_sieved_at_once_and_each_gets_its_own_masses():
    settings = {"washing": False, "settling_limit_s": 1000}
    options = {"simulate": True, "interval": 120, "trials": FEW_TRIALS, "settings": settings}
    documents = daq.run_together("sieving", "aggregates", "ABC", **options)
    masses_g = sorted(document["inputs"]["dry_mass_g"] for document in documents)
    assert masses_g == pytest.approx([3000, 3300, 3600], abs=0.5)
    for document in documents:
        assert document["valid"]
        assert values(document)["fines"] == pytest.approx(document["truth"]["fines"], abs=0.02)
    assert daq.replay(documents[1]["run"])["findings"]["same_results"]


def test_two_confirmations_at_one_moment_give_neither_sample_the_mass():
    class Hasty(daq.Watcher):
        attended = attends_simulations = True

        def __init__(self):
            self.runs, self.said_so = [], []

        def began(self, run):
            self.runs.append(run)

        def said(self, run, message):
            self.said_so.append(message.text)

        def scanned(self, run, status):
            if run is self.runs[-1] and status.time_s in (9, 18):
                for each in self.runs:
                    each.enter(each.machine.asking.prompt)
            if status.time_s == 90:
                run.abort("seen")

    hasty, settings = Hasty(), {"size_mm": 16}
    daq.run_together("sieving", "aggregates", "AB", simulate=True, settings=settings, watcher=hasty)
    assert not [text for text in hasty.said_so if text.startswith("Tray for")]
    assert any("the balance was taken for position" in text for text in hasty.said_so)
