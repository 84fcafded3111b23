"""Attachments and issued reports, and how they and amendments travel and are verified."""

import hashlib
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest

import daq
from daq import locks, places
from daq.store import Store
from tests.records import (
    SAID,
    cli,
    cli_json,
    default_store,
    pdf_pages,
    pdf_text,
    photograph,
    released_store,
    sql,
)
from tests.servers import PostgreSQL
from tests.support import posix_only


@pytest.fixture
def runs():
    return released_store()


def furnished(run, db=None):
    """Gives the run a photograph, a report, an amendment, and a report that supersedes it."""
    daq.attach(run, photograph(), caption="After the burn", db=db)
    daq.issue_report(run, by="Head", settings={"customer": "Example Ltd"}, db=db)
    daq.amend(run, settings={"sample_g": 0.85}, trials=100, db=db, **SAID)
    daq.issue_report(run, "second.pdf", by="Head", db=db)


def all_of(run, db=None):
    number = daq.reports_(db=db)[0]["number"]
    daq.issued_report(number, "copy.pdf", force=True, db=db)
    daq.attachment(run, "front.jpg", "copy.jpg", force=True, db=db)
    files = [Path(name).read_bytes() for name in ("copy.pdf", "copy.jpg")]
    return daq.show(run, db=db), daq.reports_(db=db), daq.verify(run, db=db), files


def test_a_report_is_a_draft_until_it_is_issued_and_a_reissue_says_what_it_supersedes(runs):
    run = runs["bomb"]
    draft = pdf_text(daq.report(run, "draft.pdf"))
    assert "DRAFT: not issued" in draft and "Authorised by" not in draft
    assert daq.reports_() == []

    first = cli_json(
        "report", run, "--issue", "--by", "Head", "--set", "customer=Example Ltd", "-o", "1.pdf"
    )
    text = pdf_text("1.pdf")
    assert "DRAFT" not in text and "Authorised by Head" in text
    assert f"No. {first['number']}, revision 1" in text
    assert first["sha256"] == hashlib.sha256(Path("1.pdf").read_bytes()).hexdigest()
    assert [each["run"] for each in daq.runs(search=f"example {first['number']}")] == [run]
    with pytest.raises(daq.InputError, match="To supersede it, say why"):
        daq.issue_report(run, by="Head")

    daq.amend(run, settings={"sample_g": 0.85}, trials=100, **SAID)
    (flagged,) = cli_json("reports")
    assert flagged["status"] == "flagged" and "by Tester: it was mistyped" in flagged["flags"][0]
    assert "FLAGGED" in cli("reports")
    daq.report(run, "2.pdf", issue=True, by="Deputy")
    text = pdf_text("2.pdf")
    assert f"supersedes no. {first['number']}, revision 1, of" in text
    assert "Reason: it was mistyped" in text and "Customer Example Ltd" in text
    assert [(i["number"], i["revision"], i["status"]) for i in daq.reports_()] == [
        (first["number"], 1, "superseded"),
        (first["number"], 2, "current"),
    ]
    cli("reports", first["number"], "--revision", 1, "-o", "copy.pdf")
    assert Path("copy.pdf").read_bytes() == Path("1.pdf").read_bytes()


def test_a_number_is_never_given_twice(runs):
    default_store().with_name("laboratory.toml").write_text('report_prefix = "L"', encoding="utf-8")
    first = daq.issue_report(runs["bomb"], by="Head")["number"]
    assert first.startswith("L-") and first.endswith("-0001")
    with pytest.raises(daq.InputError, match=f"was given to run {runs['bomb']}"):
        daq.issue_report(
            runs["sieving"], by="Head", reason="x", settings={"number": f" {first.lower()}"}
        )
    daq.issue_report(runs["sieving"], by="Head", settings={"number": first[:-1] + "2"})
    with ThreadPoolExecutor() as threads:
        others = (runs["bomb-calibration"], runs["langavant"])
        items = list(threads.map(lambda run: daq.issue_report(run, by="Head"), others))
    assert sorted(item["number"][-4:] for item in items) == ["0003", "0004"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": None}, "say who"),
        ({"reason": "why not"}, "supersedes none"),
        ({"file": "nowhere/r.pdf"}, "no folder"),
        ({"settings": {"authorised_by": "Another"}}, "whoever issues"),
        ({"settings": {"number": "1\x1b[2J"}}, "plain text"),
    ],
)
def test_a_refused_report_spends_no_number(runs, options, message):
    with pytest.raises(daq.InputError, match=message):
        daq.issue_report(runs["bomb"], **{"by": "Head", "file": "r.pdf"} | options)
    assert (daq.reports_(), list(Path().glob("r.pdf*"))) == ([], [])


def test_photographs_are_printed_and_other_files_are_named_by_their_hash(runs):
    run = runs["bomb"]
    Path("order.jpg").write_text("<script>alert(1)</script>", encoding="utf-8")
    picture = cli_json("attach", run, photograph(), "--caption", "After the burn")
    assert daq.attach(run, "front.jpg") == picture, "once is enough"
    other = daq.attach(run, "order.jpg")
    assert (picture["photograph"], other["photograph"]) == (True, False)
    assert other["sha256"] == hashlib.sha256(b"<script>alert(1)</script>").hexdigest()

    def pictures():
        return [i.image.size for page in pdf_pages(daq.report(run, "r.pdf")) for i in page.images]

    assert pictures() == [(800, 600)]
    assert "After the burn" in pdf_text("r.pdf") and other["sha256"] in pdf_text("r.pdf")
    daq.amend(run, detach=["front.jpg"], **SAID)
    assert (pictures(), [a["name"] for a in daq.show(run)["attachments"]]) == ([], ["order.jpg"])
    photograph(places.data_folder() / "logo.png", size=(300, 100))
    default_store().with_name("laboratory.toml").write_text('logo = "logo.png"', encoding="utf-8")
    assert pictures() == [(300, 100)]

    for size, message in ((0, "is empty"), (20 * 2**20 + 1, "limit of 20 MiB")):
        Path("odd.bin").write_bytes(bytes(size))
        with pytest.raises(daq.InputError, match=message):
            daq.attach(run, "odd.bin")


def test_everything_survives_export_and_import_and_a_changed_archive_is_refused(runs):
    furnished(run := runs["bomb"])
    daq.export(run, "run.zip")
    for _ in range(2):
        daq.import_("run.zip", db="other.sqlite")
        assert all_of(run, "other.sqlite") == all_of(run)
    assert all_of(run)[3] == [Path(name).read_bytes() for name in ("second.pdf", "front.jpg")]
    assert daq.verify("run.zip") == daq.verify(run)
    assert len(daq.runs(search="example", db="other.sqlite")) == 1

    with zipfile.ZipFile("run.zip") as sound, zipfile.ZipFile("bad.zip", "w") as bad:
        for name in sound.namelist():
            bad.writestr(name, sound.read(name).replace(b"After the burn", b"Before it"))
    assert "in attachment" in daq.verify("bad.zip")["problem"]
    with pytest.raises(daq.InputError, match="has been changed"):
        daq.import_("bad.zip", db="third.sqlite")
    assert daq.runs(db="third.sqlite") == []

    for db, job in ((None, "here"), ("other.sqlite", "there")):
        daq.amend(run, settings={"report.job": job}, db=db, **SAID)
    with pytest.raises(daq.InputError, match="whose revision is another's"):
        daq.import_(daq.export(run, "again.zip"), db="other.sqlite")


def test_verify_notices_each_way_of_altering_or_hiding_a_record(runs):
    furnished(run := runs["bomb"])
    sound, records = default_store().read_bytes(), list(daq.verify(run)["records"])
    assert len(records) == 4
    alterations = (
        ["UPDATE entries SET body = replace(body, ':', ': ') WHERE run = ? AND seq = 1"],
        ["DELETE FROM entries WHERE run = ? AND kind = 'end'"],
        ["DELETE FROM runs WHERE id = ?"],
        ["DELETE FROM links WHERE journal = ? AND role = 'about'"],
    )
    everything = [
        f"DELETE FROM {each} = ?"
        for each in ("entries WHERE run", "runs WHERE id", "links WHERE journal")
    ]
    cases = [(record, statements) for record in records for statements in alterations]
    for record, statements in [*cases, *((each, everything) for each in records[:3])]:
        default_store().write_bytes(sound)
        for statement in statements:
            sql(statement, record)
        verdict = daq.verify(run)
        assert not verdict["intact"] and record in verdict["problem"], (record, statements)


@posix_only
def test_everything_reaches_postgresql_where_nothing_can_be_changed(runs, monkeypatch):
    furnished(run := runs["bomb"])
    daq.withdraw_calibration(runs["bomb-calibration"], **SAID)
    with PostgreSQL() as server:
        assert daq.sync(server.url)["refused"] == []
        assert all_of(run, server.url) == all_of(run)
        assert daq.calibrations(db=server.url) == daq.calibrations()
        assert daq.runs(search="EXAMPLE", db=server.url) == daq.runs(search="example")
        for change in (
            lambda: daq.amend(run, settings={"report.job": "1"}, db=server.url, **SAID),
            lambda: daq.attach(run, photograph(colour="red"), db=server.url),
            lambda: daq.issue_report(runs["sieving"], by="Head", db=server.url),
        ):
            with pytest.raises(daq.InputError, match="is a copy of what is stored on"):
                change()
        assert daq.sync(server.url)["entries"] == 0

        # Two computers that have this database as their own share no lock.
        own = {
            "db": server.url,
            "settings": {"temperature_rise_k": 1, "sample_g": 0.5},
            "trials": 100,
        }
        kept = daq.analyse("bomb", keep=True, **own)["run"]
        both, append = threading.Barrier(2, timeout=120), Store.append
        monkeypatch.setattr(locks, "hold", lambda *_: nullcontext())
        monkeypatch.setattr(Store, "append", lambda *a, **k: [both.wait(), append(*a, **k)])
        for act in (
            lambda by: daq.amend(
                kept, settings={"report.job": by}, reason="x", by=by, db=server.url
            ),
            lambda by: daq.issue_report(kept, by=by, db=server.url),
        ):
            with ThreadPoolExecutor() as threads:
                errors = [each.exception() for each in [threads.submit(act, by) for by in "AB"]]
            (refusal,) = filter(None, errors)
            assert "someone else has just" in str(refusal)
        assert daq.show(kept, db=server.url)["revision"] == 1
