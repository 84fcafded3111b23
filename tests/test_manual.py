"""The manual's commands are parsed, and those of its `runnable` blocks are run."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from daq.cli import app
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page):
    return re.findall(r"^```(\w*) ?(.*)\n((?:.*\n)*?)```", page.read_text(encoding="utf-8"), re.M)


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    typed = (line.partition(" > ")[0] for line in lines if line.startswith("daq "))
    return [shlex.split(line, comments=True)[1:] for line in typed]


@each_page
def test_commands_parse_and_runnable_ones_succeed(page):
    daq = typer.main.get_command(app)
    for language, mark, text in blocks(page):
        if mark.startswith("file="):
            Path(mark.removeprefix("file=")).write_text(text, encoding="utf-8")
        elif (language, mark) == ("python", "runnable"):
            exec(text, {})
        for name, *arguments in commands(text):
            if mark == "runnable":
                assert not daq.main([name, *arguments], standalone_mode=False), (name, arguments)
            else:
                assert daq.commands[name].make_context(name, arguments).args == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([^:)#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists() and (not anchor or anchor in anchors(linked)), (target, anchor)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
