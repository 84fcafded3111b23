"""What an operator has entered can be taken back, and is reviewed before the run ends."""

from procedures import Ask, Entry, Finished
from tests.faulty_runs import play


def asked(played, prompt):
    return [(t, a.context) for t, a in played.log if isinstance(a, Ask) and a.prompt == prompt]


def sbi(*entries, **settings):
    return play("sbi", entries=entries, trials=100, rig_specimen="inert", **settings)


def test_the_last_observation_is_taken_back_and_the_others_stand():
    names = ("droplets", "surface_flash", "lasting_droplets", "undo", "flame_spread", "undo")
    played = sbi(*(Entry(700 + n, name) for n, name in enumerate(names)))
    findings = played.document["findings"]
    assert (findings["droplets"], findings["flame_spread"]) == ("brief", False)
    assert findings["surface_flash"] is True
    assert "collapse" not in findings
    seen = "no flame at the edge, brief droplets, surface flash"
    assert [context for _, context in asked(played, "review")] == [{"seen": seen}]


def test_the_review_adds_what_was_forgotten_and_need_not_be_answered():
    corrected = sbi(Entry(700, "droplets"), Entry(1861, "review", {"flame_spread": True}))
    findings = corrected.document["findings"]
    assert (findings["droplets"], findings["flame_spread"]) == ("brief", True)
    unanswered, waited = sbi(unanswered="review"), sbi(unanswered="review", review_s=60)
    assert unanswered.log[-1] == corrected.log[-1] == (waited.log[-1][0] - 60, Finished())


def test_a_slip_about_soot_is_put_right_at_the_review():
    alone = play("bomb", rig_fault="soot", unanswered="review")
    assert list(alone.failed) == ["complete_combustion"]
    ((review_s, context),) = asked(alone, "review")
    assert "SOOT" in context["seen"]
    assert alone.log[-1][0] == review_s + 60
    correction = Entry(review_s + 9, "review", {"complete": True})
    assert play("bomb", rig_fault="soot", unanswered="review", entries=[correction]).document[
        "valid"
    ]


def test_a_charge_that_is_taken_back_is_asked_for_again_before_anything_is_fired():
    played = play("bomb", entries=[Entry(600, "undo"), Entry(1400, "undo")])
    assert [time_s for time_s, _ in asked(played, "charge")][1:] == [600]
    assert played.document["findings"]["ignition_s"] > 1200
    assert (played.truth["firings"], played.document["valid"]) == (1, True)


def test_the_answer_on_an_earlier_burn_of_a_calibration_can_be_changed():
    settings = {"burns": 2, "interval_s": 10}
    next_s = asked(play("bomb-calibration", **settings), "crucible")[1][0]
    answers = [Entry(next_s + 1, "inspect", {"complete": said}) for said in (True, False)]
    entries = [answers[0], Entry(next_s + 1, "undo"), answers[1]]
    played = play("bomb-calibration", entries=entries, **settings)
    assert len(asked(played, "inspect")) == 3
    assert [burn.get("complete") for burn in played.document["tables"]["burns"]] == [False, None]
