"""The cache follows the source, and neither a changed Numba nor a bad disk costs the answer."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import harqtail
from harqtail._jit.stamp import _modules, reached

HOME = Path(harqtail.__file__).parent
CALLER = """
from harqtail._engines.inner import value
from harqtail._jit import kernel

@kernel()
def outer():
    return value()
"""
INNER = "from harqtail._jit import kernel\n\n@kernel()\ndef value():\n    return {}\n"
CONSTANT = "from harqtail._cell import STATUS_BYTES\n" + INNER.format("STATUS_BYTES")
# Like the simulators: named tuples by reference, None in place of one, and constant arguments.
TOY = """
from typing import NamedTuple

import numpy as np

from harqtail._engines.sampling.compiled import entry, inlined, routine
from harqtail._jit.references import by_reference

class State(NamedTuple):
    sums: np.ndarray
    steps: np.ndarray

@inlined
def add(state, times):
    state.sums[0] += times * state.steps[0]

@routine
def both(state, other):
    add(state, 1)
    add(state, 2)
    if other is not None:
        add(other, 100)

@entry
def outer(state, other):
    state = by_reference(state)
    for _ in range(2):
        both(state, by_reference(other))

def answer():
    state = State(np.zeros(1, np.int64), np.full(1, 7))
    outer(state, None)
    return state.sums[0]
"""
LISTEN = """
import sys
from harqtail import _notices
_notices.listen(lambda text: text.startswith("Compiling") or print(text, file=sys.stderr))
"""
SCRIPT = "from harqtail._engines.caller import outer; print(outer(), len(outer.stats.cache_hits))"
FULL_DISK = """
import errno
from numba.core.caching import IndexDataCacheFile
def refuse(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device")
IndexDataCacheFile.{} = refuse
"""


class Copy:
    """A copy of the package, with toy kernels and a cache of its own."""

    def __init__(self, folder):
        self.folder, self.home = folder, folder / "harqtail"
        shutil.copytree(HOME, self.home, ignore=shutil.ignore_patterns("__py*__", "static"))
        self.cache = self.home / "_engines" / "__pycache__"
        self.write(caller=CALLER, inner=INNER.format(1), toy=TOY)

    def write(self, **modules):
        for name, text in modules.items():
            (self.home / "_engines" / f"{name}.py").write_text(text)

    def append(self, name, line):
        with (self.home / name).open("a") as file:
            file.write(f"{line}\n")

    def python(self, *words):
        variables = {name: text for name, text in os.environ.items() if "NUMBA" not in name}
        variables |= {"PYTHONPATH": str(self.folder), "XDG_CACHE_HOME": str(self.folder / "user")}
        command = [sys.executable, "-B", *words]
        return subprocess.run(command, env=variables, capture_output=True, text=True)

    def run(self, before="", script=SCRIPT):
        """What the script prints (the answer, and whether it was cached), and the notes."""
        done = self.python("-c", f"{LISTEN}\n{before}\n{script}")
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr.splitlines()

    def block(self):
        """Permissions do not stop root, so put a file in the place of each cache folder."""
        for package in self.home.rglob("__init__.py"):
            package.with_name("__pycache__").touch()
        (self.folder / "user").touch()


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_an_edit_to_a_function_in_another_file_reaches_the_cached_kernel(copy):
    assert [copy.run(), copy.run()] == [("1 0", []), ("1 1", [])]
    copy.write(inner=INNER.format(22))
    assert copy.run() == ("22 0", [])


def test_a_constant_outside_the_engines_reaches_it_and_unrelated_files_do_not(copy):
    copy.write(inner=CONSTANT)
    copy.append("_cell.py", "STATUS_BYTES = 5")
    assert copy.run() == ("5 0", [])
    for name in ("__init__.py", "_cli/main.py", "_studies/grid.py", "_result/words.py"):
        copy.append(name, "EDITED = True")
    assert copy.run() == ("5 1", [])
    copy.append("_cell.py", "STATUS_BYTES = 6")
    assert copy.run() == ("6 0", [])


@pytest.mark.parametrize(
    ("text", "modules"),
    [
        ("from harqtail._cell import A", "_cell"),
        ("if TYPE_CHECKING:\n    from harqtail._cell import A", "_cell"),
        ("import os, harqtail._cell as cell", "_cell"),
        ("import harqtail._link.errors", "_link _link.errors"),
        ("from harqtail import _cell, \\\n    _traffic as t", "_cell _traffic"),
        ("from harqtail import (  # (two)\n    _cell,\n    _traffic,\n)", "_cell _traffic"),
        ("from harqtail._link import Link", "_link"),
        ("from harqtail._link import *", "_link"),
        ("from harqtail._link import capacity", "_link.capacity"),
        ("from harqtail._engines.exact import solve", "_engines.exact _engines.exact.solve"),
        ("from . import tail\nfrom .._cell import A", "_engines.tail _cell"),
        (">>> from harqtail import Scenario", ""),
    ],
)
def test_every_form_of_import_is_followed(text, modules):
    found = {name for name in _modules(f"\n{text}\n", ("harqtail", "_engines")) if is_ours(name)}
    assert found == {f"harqtail.{name}" for name in modules.split()}


def is_ours(module):
    path = HOME.parent.joinpath(*module.split("."))
    return path.is_dir() or path.with_suffix(".py").is_file()


def test_the_pattern_finds_every_import_that_the_parser_does():
    for path in HOME.rglob("*.py"):
        text, package = path.read_text(encoding="utf-8"), path.parent.relative_to(HOME.parent).parts
        nodes = (n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.Import | ast.ImportFrom))
        parsed = "".join(f"\n{ast.unparse(node)}" for node in nodes)
        assert set(_modules(parsed, package)) <= set(_modules(f"\n{text}", package)), path


def test_no_engine_reaches_the_layers_above_it():
    files = set().union(*map(reached, (HOME / "_engines").rglob("*.py")))
    tops = {file.relative_to(HOME).parts[0] for file in files}
    assert "_cell.py" in tops
    assert not tops & {"__init__.py", "_analysis", "_cli", "_result", "_studies", "_web"}


# Numba calls these two itself, so it gets them back once harqtail has looked.
TAKING = """
import numba
from numba import core
numba.njit(lambda: 1)()
own = core.event.register, core.types.misc.unliteral
{}
import harqtail._engines.toy
core.event.register, core.types.misc.unliteral = own
"""
GONE = {
    "": "",
    "events": "del core.event.register",
    "literals": "del core.types.misc.unliteral",
    "nrt references": "del core.cpu.CPUTargetOptions.__bases__[0]._nrt",
    "pipeline wrappers": "del core.cpu.CPUTargetOptions.__bases__[0].no_cfunc_wrapper",
    "pipeline": "core.codegen.JITCodeLibrary = type('Bare', (), {})",
    "references": "del core.imputils.lower_getattr_generic",
}
FINAL = "core.{}.__init_subclass__ = classmethod(lambda cls: 1 / 0)"
NO_VERSION = """
from numba.core.caching import IndexDataCacheFile as File
File.__init__.__code__, File._load_index.__code__, File._save_index.__code__ = (
    code.replace(co_names=tuple("_release" if n == "_version" else n for n in code.co_names))
    for code in (File.__init__.__code__, File._load_index.__code__, File._save_index.__code__)
)
"""


def without(copy, removal):
    """The toy's answer and the missing features, and the notes."""
    before = TAKING.format(removal)
    script = (
        "from harqtail._engines.toy import answer; from harqtail._jit import internals\n"
        "print(answer(), *sorted(internals.missing))"
    )
    return copy.run(before, script)


@pytest.mark.parametrize(
    ("features", "removal"),
    [
        *GONE.items(),
        ("pipeline", FINAL.format("compiler.Compiler")),
        ("references", FINAL.format("datamodel.models.PrimitiveModel")),
        ("cache", NO_VERSION),
        (
            "cache events literals nrt pipeline references wrappers",
            "\n".join([*GONE.values(), NO_VERSION]),
        ),
    ],
    ids=lambda text: text if len(text) < 30 and "." not in text else "",
)
def test_without_a_private_part_of_numba_there_is_one_note_and_the_answer(copy, features, removal):
    printed, notes = without(copy, removal)
    assert printed.split() == ["42", *features.split()]
    assert ["compiled plainly" in note for note in notes] == [True] * bool(features)


def test_a_cache_that_cannot_be_stamped_is_not_used(copy):
    assert copy.run(NO_VERSION)[0] == "1 0"
    copy.write(inner=INNER.format(22))
    assert copy.run(NO_VERSION)[0] == "22 0"


def test_a_full_disk_gives_one_note_and_leaves_no_stale_kernel(copy):
    copy.run()
    copy.write(inner=INNER.format(22))
    printed, (note,) = copy.run(FULL_DISK.format("_save_data"))  # the index is written by then
    assert (printed, "No space left" in note, str(copy.cache) in note) == ("22 0", True, True)
    assert [copy.run(), copy.run()] == [("22 0", []), ("22 1", [])]


def test_no_writable_folder_gives_one_note(copy):
    copy.block()
    printed, (note,) = copy.run()
    assert (printed, "NUMBA_CACHE_DIR" in note) == ("1 0", True)


def test_a_folder_that_is_lost_meanwhile_gives_one_note(copy):
    lose = (
        f"import harqtail._engines.caller, os; p = {str(copy.cache)!r}; os.rmdir(p); open(p, 'w')"
    )
    printed, (note,) = copy.run(lose)
    assert (printed, "cannot be kept" in note) == ("1 0", True)


@pytest.mark.parametrize(("files", "share"), [("*.nbi", 0), ("*.nbi", 0.8), ("*.nbc", 0.5)])
def test_a_truncated_file_gives_one_note_and_is_replaced(copy, files, share):
    copy.run()
    for path in copy.cache.glob(files):
        os.truncate(path, int(share * path.stat().st_size))
    printed, (note,) = copy.run()
    assert (printed, "damaged" in note) == ("1 0", True)
    assert copy.run() == ("1 1", [])


@pytest.mark.slow
def test_compile_fails_with_one_message_if_nothing_can_be_kept(copy):
    copy.block()
    done = copy.python("-m", "harqtail", "compile")
    (said,) = (line for line in done.stderr.splitlines() if not line.startswith("Compiling"))
    assert (done.returncode, done.stdout) == (2, "")
    assert said.startswith("Error: Compiled kernels cannot be kept")
