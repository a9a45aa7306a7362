"""A hash of all of the package's source that a kernel can compile in.

That is its file and whatever the file comes to import, at any indentation. The imports are found
by a pattern, since parsing the files would be a noticeable part of a short run.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = "harqtail"
_HOME = Path(__file__).parents[1]
_IMPORT = re.compile(
    r"\n[ \t]*(?:from +([\w.]+) +)?import\b *(\((?:[^)#]|#.*)*+\)|(?:\\\r?\n|[^\n#])*)"
)
_NAME = re.compile(r"#.*|([\w.]+|\*)(\s+as\s+\w+)?")


@cache
def stamp(source: Path) -> str:
    """Changes with any file that ``source`` reaches, but not with where the package is."""
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in reached(source)))).hexdigest()


def reached(source: Path) -> set[Path]:
    """A file, and the package's files that it imports, directly or through others."""
    found, waiting = {source}, [source]
    while waiting:
        fresh = _read(waiting.pop())[1] - found
        found |= fresh
        waiting += fresh
    return found


@cache
def _read(source: Path) -> tuple[bytes, frozenset[Path]]:
    """A hash of a file's name and text, and the package's files that it imports."""
    text = source.read_bytes()
    inside = source.parts[len(_HOME.parts) - 1 :]
    modules = _modules("\n" + text.decode(errors="replace"), inside[:-1])
    digest = hashlib.sha256("/".join(inside).encode(errors="replace") + text).digest()
    return digest, frozenset(filter(None, map(_file, modules)))


def _modules(text: str, package: tuple[str, ...]) -> Iterator[str]:
    """The modules whose contents a text's imports give it. It is part of ``package``."""
    for origin, listed in _IMPORT.findall(text):
        if dots := len(origin) - len(origin.lstrip(".")):
            origin = ".".join((*package[: len(package) + 1 - dots], origin[dots:])).rstrip(".")
        if origin and not _is_package(origin):
            yield origin
            continue
        for name, alias in _NAME.findall(listed):
            if name and origin:
                yield f"{origin}.{name}"
                if not _file(f"{origin}.{name}") or _defines(origin, name):
                    yield origin
            elif name:
                yield name
                while not alias and (name := name.rpartition(".")[0]) not in ("", _PACKAGE):
                    yield name  # "import a.b.c" gives the names in a.b too


def _is_package(module: str) -> bool:
    file = _file(module)
    return file is not None and file.name == "__init__.py"


@cache
def _defines(package: str, name: str) -> bool:
    """Whether a package may hide its module of this name behind something else."""
    file = _file(package)
    assert file
    text = "\n" + file.read_text(encoding="utf-8")
    imported = {word for _, listed in _IMPORT.findall(text) for word in re.findall(r"\w+", listed)}
    return name in imported or name in re.findall(r"\n(?:def |class )?(\w+) *[(:=]", text)


@cache
def _file(module: str) -> Path | None:
    """The file of one of the package's modules."""
    top, *names = module.split(".")
    if top != _PACKAGE:
        return None
    base = os.sep.join((str(_HOME), *names))  # noqa: PTH118 (pathlib is several times slower)
    files = filter(os.path.isfile, (f"{base}{os.sep}__init__.py", f"{base}.py"))
    return next(map(Path, files), None)
