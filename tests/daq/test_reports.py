import hashlib
import html
import io
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pypdf import PdfReader
from typer.testing import CliRunner

import daq
from daq import places
from daq.cli import app
from daq.reports import Figure, Figures, Line, Paper, Paragraph, Words, render
from procedures import PROCEDURES, Inputs
from tests.support import FEW_TRIALS

MARKUP = '<script>alert(1)</script> #read("x") *b* $x$ {} 1.5'
LABORATORY = """
name = "Laboratório de Ensaios"
address = "Rua do Exemplo 1"
authorised_by = "Head of Laboratory"
[equipment.bomb.thermometer]
description = "Bridge no. 7"
certificate = "Certificate 2020/118"
due = 2021-03-01
"""


def pages(file):
    reader = PdfReader(io.BytesIO(file) if isinstance(file, bytes) else file)
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def text_of(file):
    if Path(file).suffix == ".pdf":
        return " ".join(pages(file))
    body = Path(file).read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def cli(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def burns(tmp_path_factory):
    """The database of three simulated determinations, and their ids."""
    db = str(tmp_path_factory.mktemp("burns") / "burns.sqlite")
    options = {"simulate": True, "db": db, "trials": FEW_TRIALS, "operator": "Técnica 1"}
    return db, [daq.run("bomb", "bomb", seed=seed, **options)["run"] for seed in range(3)]


@pytest.fixture
def laboratory():
    places.data_folder().mkdir()
    (places.data_folder() / "laboratory.toml").write_text(LABORATORY, encoding="utf-8")


@pytest.mark.parametrize("file", ["report.pdf", "report.html"])
def test_a_report_has_what_iso_17025_asks_for(burns, laboratory, file):
    db, (run, *_) = burns
    Path("details.toml").write_text('item = "Board 7"\nreceived = 2020-02-03\n', encoding="utf-8")
    stated = ("--details", "details.toml", "--set", "customer=Example Ltd", "--set", "number=26/4")
    assert cli("report", run, "-o", file, "--db", db, *stated).exit_code == 0
    text, document = text_of(file), daq.show(run, db=db)
    pcs = document["results"]["pcs"]
    for wanted in (
        "Test report No. 26/4",
        "DRAFT: not issued",
        "Laboratório de Ensaios Rua do Exemplo 1",
        "Customer Example Ltd Item Board 7 Received 2020-02-03 Method EN ISO 1716",
        f"Date of test {document['started_utc'][:10]}",
        f"PCS {pcs['value']:.2f} ± {pcs['U']:.2f} MJ/kg {pcs['U'] / pcs['u']:.2f}",
        "Burns that left soot 0 ≤ 0 passed",
        "The calibration of Bridge no. 7 was due on 2021-03-01.",
        "Bridge no. 7",
        "Certificate 2020/118",
        "Tested by Técnica 1 For approval by Head of Laboratory",
        daq.verify(run, db=db)["hash"],
    ):
        assert wanted in text
    low, high = map(float, re.search(r"Room (\S+) to (\S+) °C", text).groups())
    room = daq.channels(run, db=db)["room"]
    assert (low, high) == pytest.approx((room.min(), room.max()), abs=0.05)


def test_every_page_of_a_simulated_run_says_so_and_has_its_number(burns):
    found = pages(daq.report("last", "report.pdf", db=burns[0]))
    assert len(found) > 2
    for number, page in enumerate(found, 1):
        assert "SIMULATED: no real instrument" in page
        assert f"Page {number} of {len(found)}" in page


def test_a_series_gets_one_report_with_each_journal(burns):
    db, runs = burns
    text = text_of(daq.report(runs, "series.html", db=db))
    mean = sum(daq.show(run, db=db)["results"]["pcs"]["value"] for run in runs) / 3
    assert f"PCS {mean:.2f} ±" in text
    assert "SIMULATED" in text
    assert all(daq.verify(run, db=db)["hash"] in text for run in runs)
    assert cli("series", *runs, "--db", db, "--trials", 200, "--report", "s.html").exit_code == 0
    assert "Range of three specimens" in text_of("s.html")


def test_the_langavant_certificate_in_portuguese_has_the_published_figures(reference_data):
    inputs = reference_data / "inputs" / "langavant-calibration.toml"
    stated = ("--set", "report.customer=Cimentos 1.5", "--set", "inspection=mossa de 1.5 mm")
    options = ("--inputs", inputs, "--trials", 200, "--report", "c.pdf", "--language", "pt")
    assert cli("analyse", "langavant-calibration", *options, *stated).exit_code == 0
    text = text_of("c.pdf")
    for wanted in (
        "Certificado de calibração",
        "Cliente Cimentos 1.5",
        "Inspeção visual: mossa de 1.5 mm",
        "α = 79,05 + 0,3620 θ",
        "Coeficiente de dissipação térmica a 20 K 86,3 J/(h·K) ≤ 100 J/(h·K)",
        "Determinação do coeficiente de dissipação térmica",
        "Determinação da capacidade térmica",
        "cumpre todos os limites",
        "Página 1 de",
        hashlib.sha256(inputs.read_bytes()).hexdigest(),
    ):
        assert wanted in text
    assert "SIMULADO" not in text
    assert set(re.findall(r"\d+\.\d+", text)) == {"1.5", "0.1"}, "a user's text, and the version"


def test_failed_checks_and_widened_limits_are_deviations():
    typed = {"sample_g": 0.5, "temperature_rise_k": 1, "room_c": 28.000_4}
    typed |= {"hydrogen_pct": 5, "vaporisation_mj_per_kg": 2.5, "misfire_k": 0.01}
    text = text_of(daq.report(daq.analyse("bomb", settings=typed, trials=200), "r.html"))
    assert "NOT VALID: 1 of 2 checks failed." in text
    assert "Failed check. Room temperature: found 28.0004 °C; limit 23.0 ± 5.0 °C." in text
    assert re.search(r"Changed setting. Heat of vaporisation of water: 2.5 MJ/kg in place", text)
    assert "“Least rise after firing” is not used" in text
    assert "0.01 K" not in text
    assert "Customer not stated" in text


def test_an_aborted_run_is_reported_with_its_reason_and_no_result():
    class Aborts(daq.Watcher):
        def scanned(self, run, status):
            run.abort("aborted by Operator 2")

    daq.run("bomb-calibration", "bomb", simulate=True, watcher=Aborts())
    text = text_of(daq.report("last", "r.html"))
    assert "was not completed, and has no result. Reason: aborted by Operator 2." in text
    assert "Calibration certificate" not in text


def test_a_run_is_still_reported_when_its_inputs_would_now_be_refused(burns, monkeypatch):
    class Later(Inputs):
        crucible_g: float

    monkeypatch.setitem(PROCEDURES, "bomb", replace(PROCEDURES["bomb"], inputs=Later))
    assert "Heat of nitric acid 42 J" in text_of(daq.report("last", "r.html", db=burns[0]))


def test_a_changed_journal_gets_no_report(burns):
    with closing(sqlite3.connect(burns[0])) as source, closing(sqlite3.connect("x.db")) as copy:
        source.backup(copy)
        copy.execute("UPDATE entries SET time_s = time_s + 1 WHERE seq = 200")
        copy.commit()
    with pytest.raises(daq.StoreError, match=r"entry 200 .* has been changed"):
        daq.report("last", "r.pdf", db="x.db")
    assert not Path("r.pdf").exists()


@pytest.mark.parametrize("file", ["report.pdf", "report.html"])
def test_a_users_text_stays_text(burns, file):
    daq.report("last", file, db=burns[0], language="pt", settings={"customer": MARKUP})
    assert MARKUP in text_of(file)


def test_html_needs_no_other_file(burns):
    source = daq.report("last", "r.html", db=burns[0]).read_text(encoding="utf-8")
    assert "<svg" in source
    assert re.findall(r"(?:src|href)=\S+|url\(|@import|<script", source) == ['href="data:,">']


def test_the_pdf_prints_symbols_and_portuguese_with_its_own_fonts():
    symbols = "θ φ α ν Δ Ω µ ≤ ≥ ± × ² ³ ⁻⁵ ′ ∞ † º ãõçáéíóúâêôàÃÇ"
    pdf = render(Paper("Title", [Paragraph(symbols)]), "pdf")
    assert symbols.replace(" ", "") in pages(pdf)[0].replace(" ", "")
    # PDF/A is only made with the built-in fonts, and only if they have every letter.
    assert b"pdfaid" in PdfReader(io.BytesIO(pdf)).root_object["/Metadata"].get_data()
    assert "Title" in pages(render(Paper("Title", [Paragraph("日本 \x00\ud800")]), "pdf"))[0]


@given(
    st.lists(st.tuples(st.floats(-1e12, 1e12), st.none() | st.floats(-1e12, 1e12)), max_size=8),
    st.booleans(),
    st.text(max_size=20),
)
@example([(0.0, None), (5e-324, 0.0)], True, "")
@example([(0.0, 0.0), (5e-324, 5e-324)], False, "")
@example([(1.0, 5e-324)], False, "")
def test_any_curve_and_any_title_give_a_sound_figure(points, logarithmic, title):
    line = Line(title, [x for x, _ in points], [y for _, y in points])
    figure = Figure(title, title, title, [line, line], logarithmic)
    source = render(Paper("", [Figures([figure])]), "html").decode()
    svg = ElementTree.fromstring(re.search("<svg.*</svg>", source, re.DOTALL)[0])
    for circle in svg.iterfind("{*}circle"):
        assert 0 < float(circle.get("cx")) < 620
        assert 0 < float(circle.get("cy")) < 195


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"file": "r.docx"}, "must end in .pdf or .html"),
        ({"file": "nowhere/r.pdf"}, "there is no folder nowhere"),
        ({"language": "fr"}, "choose en or pt"),
        ({"settings": {"costumer": "X"}}, "--set costumer: unknown key; did you mean 'customer'"),
        ({"laboratory": "lab.toml"}, "lab.toml, line 2: adress: unknown key"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(burns, options, message):
    Path("lab.toml").write_text('name = "L"\nadress = "A"\n', encoding="utf-8")
    with pytest.raises(daq.InputError, match=re.escape(message)):
        daq.report("last", **{"file": "r.pdf", "db": burns[0]} | options)


@pytest.mark.parametrize(
    ("key", "label", "unit"),
    [
        ("duct_diameter_m", "Duct diameter", "m"),
        ("some_j_per_h_k2", "Some", "J/(h·K²)"),
        ("theta_k", "θ", "K"),
        ("co2_lag_s", "CO2 lag", "s"),
        ("mass_per_m2", "Mass per m2", ""),
    ],
)
def test_a_key_gives_its_label_and_unit(key, label, unit):
    assert Words().key(key) == (label, unit)
