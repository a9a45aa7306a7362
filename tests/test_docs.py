"""The manual's examples run, its links lead somewhere, and its key reference is current."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from harqtail import Scenario
from harqtail._cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.M | re.S)
RUNNABLE = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


def run_console(block, capsys):
    """Each command must succeed, and print the lines that the page shows under it."""
    for part in re.split(r"^\$ ", block, flags=re.M)[1:]:
        command, *shown = part.replace("\\\n", " ").splitlines()
        program, *words = shlex.split(command, comments=True)
        assert (program, main(words)) == ("harqtail", 0), command
        printed = capsys.readouterr().out.splitlines()
        assert [line for line in shown if line not in printed] == [], command


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "toml":
            Path("shown.toml").write_text(block, encoding="utf-8")
            assert Scenario.load("shown.toml").given
        else:
            run_console(block, capsys)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_key_reference_is_current():
    made = runpy.run_path(str(ROOT / "tools" / "key_reference.py"))["page"]()
    assert (ROOT / "docs" / "keys.md").read_text(encoding="utf-8") == made, "run make docs"
