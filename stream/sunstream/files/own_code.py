"""The operator's Python, named as `file.py:NAME` or `package.module:NAME`.

It may import what lies beside it, as a script can. Those modules are forgotten afterwards, so that two
stations' files of one name never meet.
"""

import importlib
import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from hashlib import blake2b
from pathlib import Path
from typing import Any, NamedTuple

from sunstream.files.toml import beside


class _LoadedCode(NamedTuple):
    """A file or a module that has been run."""

    names: dict[str, Any]
    digest: str


class _CodeName(NamedTuple):
    """The two sides of `layouts.py:SOLAR`. Either may be empty."""

    source: str
    name: str


class OwnCode:
    """Finds names in the code that one station file refers to. Each file or module is run once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._sources: dict[str, _LoadedCode] = {}

    def find(self, reference: str) -> Any:
        """The object that `reference` names. A mistake raises ValueError."""
        source, name = _split(reference)
        if not (source and name):
            raise ValueError(f"{reference!r} must be file.py:NAME or package.module:NAME")
        if source not in self._sources:
            self._sources[source] = self._load(source)
        names = self._sources[source].names
        if name not in names:
            message = f"{source} defines no {name}"
            if close := get_close_matches(name.upper(), names, n=1):
                message += f"; did you mean {close[0]}?"
            raise ValueError(message)
        return names[name]

    def digest(self, reference: str) -> str:
        """Of code that `find` has found: its name, its file, and what that imported from beside it."""
        source, name = _split(reference)
        return f"{self._sources[source].digest}:{name}"

    @property
    def digests(self) -> list[str]:
        """Of all the code found so far."""
        return sorted(source.digest for source in self._sources.values())

    def _load(self, source: str) -> _LoadedCode:
        if source.lower().endswith(".py"):
            return _run_file(source, self._folder)
        return _import_module(source, self._folder)


def describe(error: BaseException) -> str:
    """An exception from the operator's code, on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _run_file(name: str, folder: Path) -> _LoadedCode:
    path = beside(folder, name)
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    with _naming_failed_line(name, path.parent), _importing_from(path.parent) as neighbours:
        names = runpy.run_path(str(path))
    return _LoadedCode(names, _digest_of([path, *neighbours]))


def _import_module(name: str, folder: Path) -> _LoadedCode:
    with _naming_failed_line(name, folder), _importing_from(folder) as neighbours:
        names = vars(importlib.import_module(name))
        package = _package_files(name)
    return _LoadedCode(names, _digest_of([*package, *neighbours]))


def _split(reference: str) -> _CodeName:
    source, _, name = reference.rpartition(":")
    return _CodeName(source.strip(), name.strip())


@contextmanager
def _naming_failed_line(source: str, folder: Path) -> Iterator[None]:
    """Turns any failure into a ValueError that names the last line of the operator's code that ran."""
    try:
        yield
    except (Exception, SystemExit) as error:
        place = source
        for frame in traceback.extract_tb(error.__traceback__):
            file = Path(frame.filename)
            if file.is_relative_to(folder) and not _is_installed(file):
                place = f"{file.name}, line {frame.lineno}"
        raise ValueError(f"cannot load {place}: {describe(error)}") from None


def _is_installed(file: Path) -> bool:
    """A virtual environment, or sunstream itself, may lie inside the station's folder."""
    return "site-packages" in file.parts or file == Path(__file__)


def _package_files(module: str) -> list[Path]:
    """All of the top-level package that holds the module, since any of it may bear on the result."""
    top = sys.modules[module.partition(".")[0]]
    if hasattr(top, "__path__"):
        return [file for folder in top.__path__ for file in Path(folder).rglob("*.py")]
    return [Path(top.__file__)] if top.__file__ else []


def _digest_of(files: list[Path]) -> str:
    """Neither where the files lie nor their line endings matter."""
    texts = {file.read_bytes().replace(b"\r\n", b"\n") for file in files if file.is_file()}
    return blake2b(b"\0".join(sorted(texts)), digest_size=12).hexdigest()


@contextmanager
def _importing_from(folder: Path) -> Iterator[list[Path]]:
    """Lets the block import from the folder. Once it has ended, the list holds the files that it imported."""
    files: list[Path] = []
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield files
    finally:
        for name in set(sys.modules) - before:
            file = getattr(sys.modules[name], "__file__", None)
            if _is_from(folder, name, file):
                del sys.modules[name]
                if file:
                    files.append(Path(file))
        sys.path.remove(str(folder))


def _is_from(folder: Path, module: str, file: str | None) -> bool:
    """Whether a module is a file in the folder, or part of a package in it."""
    top = folder / module.partition(".")[0]
    if file is None:  # a package with no __init__.py
        return top.is_dir()
    is_in_package = top in Path(file).parents
    return is_in_package or top == Path(file).with_suffix("")
