"""Stored runs to amend and to report, and ways to look into their store."""

import io
import json
import lzma
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from PIL import Image
from pypdf import PdfReader
from typer.testing import CliRunner

import daq
from daq import places
from daq.cli import app
from tests.support import ROOT

SAID = {"reason": "it was mistyped", "by": "Tester"}


def cli(*arguments, status=0):
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.stdout


def cli_json(*arguments, status=0):
    return json.loads(cli(*arguments, "--json", status=status))


def default_store():
    places.data_folder().mkdir(exist_ok=True)
    return places.data_folder() / "calorbench.sqlite"


def restore(db):
    """Make a copy of this database the test's default one."""
    shutil.copy(db, default_store())


def released_store():
    """The first release's fixture as the default store. Gives each run's id by its procedure."""
    folder = ROOT / "tests/fixtures/1"
    default_store().write_bytes(lzma.decompress((folder / "database.xz").read_bytes()))
    daq.import_(folder / "sbi.zip")
    return {document["procedure"]: document["run"] for document in daq.runs()}


def sql(statement, *parameters, db=None):
    with closing(sqlite3.connect(db or default_store())) as connection, connection:
        return connection.execute(statement, parameters).fetchall()


def photograph(name="front.jpg", colour="peru", size=(800, 600)):
    Image.new("RGB", size, colour).save(name)
    return Path(name)


def pdf_pages(pdf):
    return PdfReader(io.BytesIO(pdf) if isinstance(pdf, bytes) else pdf).pages


def pdf_text(pdf):
    return " ".join(" ".join(page.extract_text() for page in pdf_pages(pdf)).split())
