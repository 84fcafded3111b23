"""A chart of any stretch has the true extremes of its scans, however its journal came to be."""

import random
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import daq
from daq import places
from daq.store import Entry, Store, _outlines, _spans, _summary, extend
from daq.web import _charts, _earlier_charts
from tests.consoles import until
from tests.long_runs import store_log
from tests.records import SAID, default_store
from tests.support import FEW_TRIALS

SCANS = 17_000


def chart_of(run, *ends, db=None):
    with Store(db, create=False) as store:
        return _charts.Charts(store).chart(run, *ends)


def assert_exact(line, time_s, values, rel=0):
    """`values` are the true ones of the stretch, with NaN where there is none."""
    drawn, good = np.array(line["y"], float), np.isfinite(values)
    if not good.any():
        assert (line["min"], line["max"], line["mean"]) == (None, None, None)
        return
    extremes = pytest.approx((values[good].min(), values[good].max()), rel=rel, abs=0)
    assert (np.nanmin(drawn), np.nanmax(drawn)) == extremes
    assert (line["min"], line["max"]) == extremes
    assert line["mean"] == pytest.approx(values[good].mean(), rel=rel + 1e-9)
    points = np.array(line["x"])[np.isfinite(drawn)]
    true = values[np.searchsorted(time_s, points)]
    assert drawn[np.isfinite(drawn)] == pytest.approx(true, rel=rel, abs=0)
    assert np.isnan(drawn).any() or good.all()


@pytest.fixture(scope="module")
def long_log(tmp_path_factory):
    chance = np.random.default_rng(0)
    values = chance.standard_cauchy((SCANS, 2))
    values[chance.random(SCANS) < 0.001, 0] = values[5000:6200, 1] = np.nan
    rows = np.where(np.isnan(values), None, values).tolist()
    db = str(tmp_path_factory.mktemp("long") / "log.sqlite")
    return db, store_log(rows, db=db), values


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([1, 10, 250]))
def test_any_stretch_is_drawn_with_the_true_extremes_of_its_scans(long_log, seed, fewest):
    (db, run, values), chance = long_log, random.Random(seed)
    length = SCANS - 1 if seed % 4 == 0 else int(SCANS ** chance.random())
    first = chance.randrange(SCANS - length + 1)
    with pytest.MonkeyPatch.context() as patch:
        # With fewer spans wanted, a short log is drawn as a month would be.
        patch.setattr(_spans, "_FEWEST_SPANS", fewest)
        chart = chart_of(run, 3 * first - 1, 3 * (first + length - 1), db=db)
    assert chart["stretch"]["scans"] == length
    time_s = 3.0 * np.arange(first, first + length)
    for line, true in zip(chart["series"].values(), values[first : first + length].T, strict=True):
        assert_exact(line, time_s, true)
        assert len(line["x"]) <= 2400


def test_zooming_reaches_every_scan_and_a_long_stretch_reads_few(long_log, monkeypatch):
    db, run, values = long_log
    hour = chart_of(run, "2h", "3h", db=db)
    assert hour["stretch"]["has_every_scan"]
    assert hour["series"]["bath"]["y"] == values[2400:3601, 1].tolist()
    read, add = [], _outlines.Rows.add
    monkeypatch.setattr(_outlines.Rows, "add", lambda *scan: read.append(add(*scan)))
    assert chart_of(run, 100, db=db)["stretch"]["scans"] == SCANS - 34
    assert len(read) < 600
    assert chart_of(run, 100, 101, db=db)["stretch"] is None


def test_what_an_amendment_leaves_out_is_not_drawn_or_counted(monkeypatch):
    monkeypatch.setattr(_spans, "_FEWEST_SPANS", 1)
    run = store_log([[n, -n] for n in range(1100)])
    daq.amend(run, exclude=["oven@2400+1000"], **SAID)
    oven, bath = chart_of(run)["series"].values()
    assert (oven["max"], oven["mean"], bath["min"]) == (799, pytest.approx(399.5), -1099)
    assert daq.show(run, revision=0, from_=0)["stretch"]["channels"]["oven"]["max"] == 1099


def copied(run, db, entries):
    """Whoever can write a database can also compute its chain anew."""

    def chained(last=None):
        for entry in entries:
            fields = entry.kind, entry.time_s, entry.utc_us / 1e6, entry.data
            yield (last := Entry.after(last, run, *fields))

    with Store(None, create=False) as store, Store(db, create=True) as other:
        extend(other, store.find(run), chained(), None)


@pytest.mark.parametrize("kind", ["scan", "outline1"])
def test_verify_notices_an_outline_that_its_scans_contradict(kind):
    run = store_log([[20, 30]] * 99 + [[25, 30]] + [[20, 30]] * 500)
    assert daq.verify(run)["intact"]
    with Store(None, create=False) as store:
        entries = list(store.entries(run))
    calmed = (
        e._replace(body=e.body.replace("25,", "20,")) if e.kind == kind else e for e in entries
    )
    copied(run, "other.sqlite", calmed)
    problem = daq.verify(run, db="other.sqlite")["problem"]
    assert problem == "entry 513 (the outline at 1533.0 s) disagrees with its scans"
    daq.export(run, "run.zip", db="other.sqlite")
    with pytest.raises(daq.InputError, match="disagrees with its scans"):
        daq.import_("run.zip", db="third.sqlite")


@pytest.mark.parametrize(
    "lost", ["seq > 60", "seq >= (SELECT min(seq) FROM entries WHERE kind = ?)"]
)
def test_outlines_go_on_after_a_crash_at_any_entry(monkeypatch, lost):
    for module in (_outlines, _spans):
        monkeypatch.setattr(module, "SPAN_SCANS", 4)
        monkeypatch.setattr(module, "SPANS", 3)
    monkeypatch.setattr(_spans, "_FEWEST_SPANS", 1)
    run = daq.log("bomb", simulate=True, duration=600)["run"]
    for kinds in [["outline1"], ["outline2"]] if "?" in lost else [[]]:
        with closing(sqlite3.connect(default_store())) as connection, connection:
            connection.execute(f"DELETE FROM entries WHERE {lost}", kinds)
            connection.execute("UPDATE runs SET state = 'running'")
        assert daq.log("bomb", simulate=True, duration=600)["run"] == run
        recorded, chart = daq.channels(run), chart_of(run)
        assert daq.verify(run)["intact"] and len(chart["series"]["room"]["x"]) < 50
        assert_exact(chart["series"]["room"], recorded.time_s, recorded["room"])


def hydration():
    run = daq.run("langavant", "langavant", simulate=True, interval=180, trials=FEW_TRIALS)["run"]
    recorded = daq.channels(run)
    return run, recorded, recorded["calorimeter_a"] - recorded["reference"]


def test_what_a_machine_worked_out_is_drawn_from_an_imported_journal(monkeypatch):
    run, recorded, theta = hydration()
    daq.export(run, "run.zip")
    daq.import_("run.zip", db="other.sqlite")
    monkeypatch.setattr(_spans, "_FEWEST_SPANS", 1)
    for first, last in ((20, 511), (500, 520), (30, len(theta) - 2)):
        time_s = recorded.time_s[first : last + 1]
        chart = chart_of(run, time_s[0], time_s[-1], db="other.sqlite")
        assert_exact(chart["series"]["theta"], time_s, theta[first : last + 1], rel=1e-6)
    assert (chart["clock"], chart["zero_s"]) == ("Time since the water", daq.show(run)["zero_s"])
    assert not (places.data_folder() / "charts").exists()


def test_a_run_with_no_outlines_is_read_once_and_its_stretches_are_exact(monkeypatch):
    new_header = _summary.new_header

    def as_released(*facts, **more):
        header = new_header(*facts, **more)
        return {key: value for key, value in header.items() if key not in ("outlined", "live")}

    monkeypatch.setattr("daq.running._header.new_header", as_released)
    monkeypatch.setattr(_earlier_charts, "_WORTH_KEEPING_ENTRIES", 500)
    monkeypatch.setattr(_charts, "_MOST_READ_HERE", 500)
    run, recorded, theta = hydration()

    def chart_after_one_entry():
        with monkeypatch.context() as patch:
            patch.setattr(_earlier_charts, "_TURN_S", -1)
            return chart_of(run)

    sketch = chart_after_one_entry()
    assert sketch["read"] < 0.01
    assert sketch["series"]["room"]["x"][-1] > 0.99 * recorded.time_s[-1]
    with Store(None, create=False) as store, _charts.Charts(store) as charts:
        chart = until(lambda: (found := charts.chart(run))["read"] == 1 and found)
    for name, values in (("room", recorded["room"]), ("theta", theta)):
        assert chart["series"][name]["max"] == pytest.approx(values.max(), rel=1e-6)
    assert_exact(chart_of(run, 1)["series"]["room"], recorded.time_s[1:], recorded["room"][1:])
    assert chart_after_one_entry() == chart
    (kept,) = (places.data_folder() / "charts").iterdir()
    kept.write_text(kept.read_text()[:999])
    assert chart_after_one_entry() == sketch
