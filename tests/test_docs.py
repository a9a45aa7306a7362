"""The manual's examples run, its links lead somewhere, and its key reference is current."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
from served import serving

import harqtail
from harqtail import Scenario
from harqtail._cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.M | re.S)
RUNNABLE = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]
SHELL = re.compile(r"^```sh\n(.*?)^```", re.M | re.S)
SCRIPTED = [page for page in PAGES if SHELL.search(page.read_text(encoding="utf-8"))]
FOREIGN = {"curl", "dask", "gnb"}
"""Other people's programs, which are not run."""

SMALL_EFFORT = {
    "compare": ["--packets", "200"],
    "plan": ["--packets", "1000000"],
    "tune": ["--packets", "500", "--search-limit-s", "2"],
}
INFEASIBLE = ["plan", "examples/agv.toml", "--maximize", "devices"]
"""Its page says that not even one fits."""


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


def shell_commands(text):
    """The words of each command in a page's ``sh`` blocks."""
    for block in SHELL.findall(text):
        command = ""
        for line in block.replace("\\\n", " ").splitlines():
            command += f"{line}\n"
            try:
                words = shlex.split(command, comments=True)
            except ValueError:  # a quotation goes on in the next line
                continue
            command = ""
            if words:
                known = words[0] in {"harqtail", *FOREIGN} or words[:2] == ["pip", "install"]
                assert known, f"unknown kind of line: {line}"
                yield words
        assert not command, f"unknown kind of line: {command}"


def extras_of(words):
    """What a ``pip install`` of this folder asks for."""
    (target,) = words[2:]
    found = re.fullmatch(r"\.(?:\[([\w,]+)\])?", target)
    assert found, target
    return set(found[1].split(",")) if found[1] else set()


def run_command(words):
    """In a process of its own, so that every kernel has to come from the cache."""
    command = [sys.executable, "-m", "harqtail", *words, *SMALL_EFFORT.get(words[0], [])]
    variables = os.environ | {"NUMBA_DEBUG_CACHE": "1"}  # which worker processes heed too
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    status = 1 if words == INFEASIBLE else 0
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    assert "Compiling" not in done.stderr, words
    assert "[cache] data saved" not in done.stdout, words


def run_server(words):
    with (
        serving(*words) as (url, _),
        httpx.Client(base_url=url, timeout=150, trust_env=False) as client,
    ):
        assert client.get("/").status_code == 200
        start = client.get("/page/setup").json()["start"]
        reply = client.post("/page/answer", json={"given": start})
    assert '"result"' in reply.text.splitlines()[-1]
    assert "Compiling" not in reply.text


def own_scheduler(stack):
    """The address of a Dask scheduler on the loopback interface, in place of the page's."""
    cluster = pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    )
    return stack.enter_context(cluster).scheduler_address


@pytest.fixture(scope="module")
def compiled():
    assert main(["compile"]) == 0


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """The examples, and the files that the pages take a reader to have."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(ROOT / "examples" / "data", tmp_path, dirs_exist_ok=True)
    shutil.copy(ROOT / "examples" / "paper.toml", tmp_path / "link.toml")
    reply = "64 bytes from 192.0.2.1: icmp_seq={} ttl=64 time={:.1f} ms\n"
    replies = (reply.format(number, 14 + number * 3.7 % 12) for number in range(1, 301))
    (tmp_path / "ping.txt").write_text("".join(replies))
    monkeypatch.setenv("PYTHONPATH", str(Path(harqtail.__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", SCRIPTED, ids=lambda page: page.name)
def test_shell_commands_run_and_compile_nothing_after_compile(page, compiled, readers_folder):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for program, *words in shell_commands(page.read_text(encoding="utf-8")):
        if program == "pip":
            assert extras_of([program, *words]) <= project["optional-dependencies"].keys()
        elif program == "harqtail" and words[0] == "serve":
            run_server(words[1:])
        elif program == "harqtail":
            with ExitStack() as stack:
                if "--cluster" in words:
                    words[words.index("--cluster") + 1] = own_scheduler(stack)
                run_command(words)


def test_the_readme_installs_what_the_install_check_does():
    commands = shell_commands(PAGES[0].read_text(encoding="utf-8"))
    (install,) = (words for words in commands if words[0] != "harqtail")
    script = (ROOT / "tools" / "check_install.sh").read_text(encoding="utf-8")
    assert extras_of(install) == set(re.search(r"^extras=(\S+)", script, re.M)[1].split(","))


@pytest.mark.parametrize("line", ["make demo", "pip freeze", "harqtail dvp 'open"])
def test_an_unknown_kind_of_line_is_refused(line):
    with pytest.raises(AssertionError, match="unknown kind of line"):
        list(shell_commands(f"```sh\n{line}\n```"))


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
