"""The example package of the manual, built and installed, through its entry points alone."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import daq
from daq import registry
from daq.cli import app
from tests.support import FEW_TRIALS, ROOT

EXAMPLE = ROOT / "docs" / "example"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    source = shutil.copytree(EXAMPLE, folder / "source")
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", folder / "site"]
    subprocess.run([*install, source], check=True)
    return folder / "site"


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)


def test_until_it_is_installed_it_is_unknown():
    with pytest.raises(daq.InputError, match="there is no procedure 'water-uptake'"):
        registry.procedure("water-uptake")


def test_it_runs_on_its_own_driver_and_rig_then_replays_and_reports(installed):
    assert not daq.check(EXAMPLE / "bench.toml", simulate=True)["faults"]
    document = daq.run("water-uptake", EXAMPLE / "bench.toml", simulate=True, trials=FEW_TRIALS)
    assert document["valid"]
    assert document["results"]["uptake"]["value"] == pytest.approx(7.5)

    cli = CliRunner()
    replayed = cli.invoke(app, ["replay", document["run"], "--speed", "max"])
    assert replayed.exit_code == 0, replayed.output
    assert cli.invoke(app, ["report", document["run"], "-o", "uptake.html"]).exit_code == 0
    report = Path("uptake.html").read_text(encoding="utf-8")
    assert "Mass of the specimen" in report
    assert "ater on the surface" in report


def test_the_command_line_lists_and_analyses_it(installed):
    cli = CliRunner()
    assert "water-uptake" in cli.invoke(app, ["describe"]).output
    typed = ["--set", "dry_g=50", "--set", "wet_g=55"]
    analysed = cli.invoke(app, ["analyse", "water-uptake", *typed])
    assert analysed.exit_code == 3
    assert "FAILED specimen: 50, must be ≥ 100 g" in analysed.output


def test_a_package_that_does_not_load_is_named_and_spares_the_others(tmp_path, monkeypatch):
    info = tmp_path / "broken-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: broken\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[calorbench.procedures]\nbroken = gone:PROCEDURE\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(daq.InputError, match=r"\(gone:PROCEDURE\) does not load"):
        registry.procedure("broken")
    assert "sieving" in [procedure.name for procedure in registry.procedures()]
