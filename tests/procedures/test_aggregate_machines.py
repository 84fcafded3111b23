"""The guided machines, fed by hand: timers, weighings, corrections and restarts."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from procedures import PROCEDURES, Entry, Finished, Gap, Notice, ProcedureError, Scan, Setup


class Desk:
    """One scan every 3 s, of whatever is on the pan."""

    def __init__(self, name, channels=("balance",), **inputs):
        self.procedure = PROCEDURES[name]
        self.setup = Setup(self.procedure.inputs(**inputs), 3, channels, ())
        self.machine = self.procedure.machine(self.setup)
        self.actions, self.events = list(self.machine.start()), []
        self.time_s, self.on_pan_g = 0, 0.0

    def feed(self, event):
        self.events.append(event)
        self.actions += self.machine.handle(event)

    def scan(self, count=1, step_s=3):
        for _ in range(count):
            self.time_s += step_s
            unstable = self.on_pan_g is None
            values = {} if unstable else {"balance": self.on_pan_g}
            self.feed(Scan(self.time_s, values, {"balance": "unstable"} if unstable else {}))

    @property
    def prompt(self):
        return self.machine.asking and self.machine.asking.prompt

    def answer(self, prompt, **values):
        assert self.prompt == prompt
        model = next(p.answer for p in self.procedure.prompts if p.name == prompt)
        self.feed(Entry(self.time_s, prompt, model(**values).model_dump()))

    def weigh(self, prompt, mass_g):
        self.on_pan_g = mass_g
        self.answer(prompt)
        self.scan(3)

    def wait(self):
        """Returns how long it took for the next prompt to come."""
        began_s = self.time_s
        while self.prompt is None:
            self.scan(step_s=max(self.machine.progress().remaining_s - 3, 3))
        return self.time_s - began_s

    def dry(self, *gross_g):
        for mass_g in gross_g:
            self.answer("oven")
            self.on_pan_g = 0
            assert self.wait() == 3600
            self.weigh("dried", mass_g)

    def redo(self, label):
        self.feed(Entry(self.time_s, "redo"))
        (number,) = [line.partition(".")[0] for line in self.listed if label in line]
        self.answer("correct", number=number, reason="misread")

    def finish(self):
        self.answer("review")
        assert self.actions[-1] == Finished()
        return self.machine.evidence().inputs

    @property
    def listed(self):
        return self.machine.asking.context["entries"].splitlines()

    @property
    def warnings(self):
        return [a.text for a in self.actions if isinstance(a, Notice) and a.level == "warning"]


def drying():
    desk = Desk("sieving", size_mm=4)
    desk.answer("portion")
    desk.weigh("tray", 400)
    return desk


def sieving(**inputs):
    inputs = {"size_mm": 2, "dry_mass_g": 300, "washed_mass_g": 290} | inputs
    desk = Desk("sieving", apertures_mm=(8, 4, 2, 0.063), **inputs)
    desk.answer("shake")
    return desk


def titrating(**inputs):
    desk = Desk("methylene-blue", sample_g=200, **inputs)
    desk.answer("stir")
    assert desk.wait() == 300
    return desk


def stains(desk, *halos):
    """Adds each dose that is asked for on the way."""
    for halo in halos:
        desk.scan()
        if desk.prompt == "dose":
            desk.answer("dose")
        assert desk.wait() in (57, 60)
        desk.answer("stain", halo=halo)


def specimen(desk, total_mm, sediment_mm, late_s=0):
    desk.on_pan_g = 0
    desk.scan()
    desk.weigh("specimen", 121.8)
    desk.answer("pour")
    assert desk.wait() == 600
    desk.answer("shake")
    assert desk.wait() == 30
    desk.answer("wash")
    assert desk.wait() == 1200
    desk.scan(step_s=late_s or 3)
    desk.answer("total", total_mm=total_mm)
    desk.answer("sediment", sediment_mm=sediment_mm)


def test_drying_goes_on_until_two_weighings_differ_by_under_a_thousandth_of_the_net_mass():
    desk = drying()
    desk.dry(1410, 1401.1, 1400)  # 0.11 % of the net mass, but 0.08 % of the gross
    desk.dry(1399.1)
    assert desk.prompt == "wash"


def test_a_washed_mass_above_the_dry_one_is_not_taken():
    desk = Desk("sieving", size_mm=2, dry_mass_g=300)
    desk.answer("wash")
    desk.weigh("tray", 400)
    desk.dry(720, 705, 705)
    assert desk.prompt == "dried"
    assert desk.warnings == [
        "Tray with the washed portion, weighing 3, 705 g, is not taken: it cannot be over 700 g"
    ]


def test_an_unsteady_balance_is_never_read():
    desk = sieving()
    desk.weigh("retained", None)
    desk.scan(40)
    assert desk.prompt == "retained"
    assert desk.warnings == ["the balance gives no steady mass (unstable)"]


def test_what_was_left_on_the_pan_is_queried_once():
    desk = sieving()
    desk.weigh("retained", 20)
    desk.weigh("retained", 20)
    assert desk.machine.asking.context["aperture_mm"] == 2
    assert "has not moved" in desk.warnings[0]
    desk.weigh("retained", 20)
    assert desk.machine.asking.context["aperture_mm"] == 0.063


def test_with_no_balance_each_mass_is_typed():
    desk = sieving(channels=())
    desk.answer("retained")
    assert desk.warnings == ["this bench has no balance; type the mass"]
    desk.answer("retained", mass_g=5)
    assert desk.machine.asking.context["aperture_mm"] == 2


def test_one_entry_is_redone_at_the_review_and_the_rest_are_kept():
    desk = sieving()
    for mass_g in (-0.1, 15, 130):
        desk.weigh("retained", mass_g)
    desk.weigh("pan", 9)
    assert desk.listed[-1] == "FAILS mass_balance: 46.9, must be ≤ 1 %"
    desk.redo("On 2 mm")
    desk.weigh("retained", 150)
    inputs = desk.finish()
    assert [sieve.retained_g for sieve in inputs.sieve] + [inputs.pan_g] == [0, 150, 130, 9]
    assert [tuple(c.model_dump().values()) for c in inputs.correction] == [
        ("On 2 mm", "15 g", "misread")
    ]


def test_a_correction_can_be_called_off_and_does_not_stop_a_timer():
    desk = drying()
    desk.answer("oven")
    desk.feed(Entry(desk.time_s, "redo"))
    desk.answer("correct", number=7, reason="no such entry")
    desk.scan(step_s=4000)
    desk.answer("correct", number=0)
    assert desk.prompt == "dried"


def test_a_timer_runs_through_a_restart_but_a_weighing_is_asked_for_again():
    desk = drying()
    desk.answer("oven")
    desk.time_s += 3000
    desk.feed(Gap(desk.time_s, 3000))
    assert desk.wait() == 600
    desk.answer("dried")
    desk.scan(2)
    desk.feed(Gap(desk.time_s + 60, 60))
    assert desk.prompt == "dried"


@pytest.mark.parametrize(
    ("halos", "doses_ml"),
    [
        ("nnyyyyyy", [5, 5, 5]),
        ("ynyyyyyy", [5, 5]),
        ("yyyynyyyyyy", [5, 5]),
        ("yyyyynyyyyyy", [5, 2]),
        ("yyyyynnyyyyyy", [5, 2, 5]),
    ],
)
def test_the_doses_follow_the_halo(halos, doses_ml):
    desk = titrating()
    stains(desk, *(halo == "y" for halo in halos))
    assert list(desk.finish().doses_ml) == doses_ml


def test_a_stain_can_be_corrected_only_until_more_dye_goes_in():
    desk = titrating()
    stains(desk, False)
    desk.redo("Halo")
    desk.answer("stain", halo=True)
    stains(desk, False)
    desk.scan()
    desk.answer("dose")
    desk.redo("Dose 2")
    desk.feed(Entry(desk.time_s, "redo"))
    assert desk.listed == ["1. Dose 1, of 5 mL: confirmed"]
    desk.answer("correct", number=0)
    desk.answer("dose", added_ml=6)
    stains(desk, *6 * [True])
    assert desk.finish().doses_ml == (5, 6)


def test_kaolinite_is_weighed_and_gets_its_own_dye_first():
    desk = Desk("methylene-blue", sample_g=200, kaolinite_mb_g_per_kg=7.3)
    desk.weigh("kaolinite", 30.3)
    assert "cannot be over 30.1 g" in desk.warnings[0]
    desk.weigh("kaolinite", 30.1)
    assert desk.machine.asking.context["ml"] == 22


def test_a_late_reading_spoils_its_specimen_which_can_be_done_again():
    desk = Desk("sand-equivalent", moisture_pct=1.5)
    specimen(desk, 268, 83, late_s=90)
    assert "the settling took 1290 s" in desk.warnings[0]
    specimen(desk, 296, 86)
    desk.redo("Specimen 1, from its weighing on")
    specimen(desk, 268, 83)
    desk.redo("Specimen 2, total height")
    desk.answer("total", total_mm=269)
    assert not [line for line in desk.listed if "FAILS" in line]
    found = [(s.total_mm, s.sediment_mm, s.settled_s) for s in desk.finish().specimen]
    assert found == [(268, 83, 1203), (269, 86, 1203)]


def test_a_corrected_whole_puts_its_part_in_question():
    desk = Desk("shape-index", size_mm=16, lower_mm=8, portion_g=1200)
    desk.answer("separate")
    desk.weigh("fraction", 1100)
    desk.weigh("non_cubical", 200)
    desk.redo("Fraction")
    desk.answer("fraction", mass_g=110)
    assert desk.prompt == "non_cubical"


def test_what_a_run_measures_cannot_be_typed_into_it():
    with pytest.raises(ProcedureError, match="goes to `daq analyse`"):
        Desk("methylene-blue", doses_ml=[5])


MASSES = st.sampled_from([0, 30, 121.8, 201, 400, 1400, 1400.1, 3000])
ANSWERS = {
    "mass_g": st.none() | MASSES,
    "size_mm": st.sampled_from([0.5, 16, 90]),
    "lower_mm": st.sampled_from([0, 4]),
    "upper_mm": st.sampled_from([5, 8, 63]),
    "particles": st.sampled_from([None, 100]),
    "total_mm": st.sampled_from([10, 268]),
    "sediment_mm": st.sampled_from([0, 83]),
    "added_ml": st.sampled_from([None, 1]),
    "halo": st.sampled_from([True] * 5 + [False]),
    "number": st.integers(0, 6),
    "reason": st.just("why not"),
}
PREPARED = {
    "sieving": {"dry_mass_g": 3000, "washing": False, "apertures_mm": (16, 2, 0.063)},
    "shape-index": {"portion_g": 3000},
    "sand-equivalent": {"moisture_pct": 1.5},
    "methylene-blue": {"sample_g": 201, "kaolinite_mb_g_per_kg": 2},
}


@settings(max_examples=25)
@given(st.sampled_from(list(PREPARED)), st.booleans(), st.data())
def test_whatever_is_entered_it_never_stalls_and_its_journal_gives_the_same(name, prepared, data):
    desk = Desk(name, **PREPARED[name] if prepared else {})
    for deed in data.draw(st.lists(st.integers(0, 11), min_size=40, max_size=40)):
        if Finished() in desk.actions:
            assert desk.machine.evidence().inputs != desk.setup.inputs
            break
        if deed == 11:
            desk.feed(Entry(desk.time_s, "redo"))
        elif deed == 10:
            desk.feed(Gap(desk.time_s, 0))
        elif desk.prompt:
            prompt = next(p for p in desk.procedure.prompts if p.name == desk.prompt)
            prompt.text.format_map(desk.machine.asking.context)
            desk.answer(
                prompt.name, **{k: data.draw(ANSWERS[k]) for k in prompt.answer.model_fields}
            )
        else:
            desk.on_pan_g = data.draw(MASSES)
            desk.scan(3)
            desk.scan(step_s=3600)
            assert desk.prompt or desk.machine.progress().remaining_s
    again = desk.procedure.machine(desk.setup)
    assert [*again.start(), *(a for e in desk.events for a in again.handle(e))] == desk.actions
