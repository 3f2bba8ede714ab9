"""Bytes on disk to text, however an editor or a spreadsheet saved them.

The text that comes out has no byte-order mark, and its lines end in LF and are numbered as an editor
numbers them. No more than MAX_BYTES is ever read or unpacked.
"""

import gzip
import re
import tomllib
import zlib
from pathlib import Path
from typing import Any

from sunstream.errors import ConfigError
from sunstream.files.encoding import decode

MAX_BYTES = 50_000_000
MAX_LINES = 1_000_000
MAX_TOML_CHARACTERS = 1_000_000

_OTHER_FORMATS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file; save it as CSV or plain text",
    b"%PDF-": "a PDF, not plain text",
    b"{\\rtf": "rich text; save it as plain text",
    b'"TOB': "a Campbell binary table; convert it to TOA5",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_TOML_HINTS = {
    r"[“”‘’„]": 'use straight quotes (")',
    r"[＝，：［］．＃\u3000\xa0−–]": "retype the full-width or typographic punctuation as plain ASCII",
    r'"[^"]*\\': "write a Windows path with / or in single quotes",
    r"=\s*[-+]?\d+,\d": "write decimals with a point, not a comma",
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\s*(#|$)": "write true or false",
    r"=\s*[-+]?(\.\d|\d+\.\s*(#|$))": "a decimal point needs a digit on each side",
    r"=\s*[-+]?0\d": "leave out the leading zero",
    r"=\s*[-+]?[\d.]+\s*(?![eE][-+]?\d)[^\d\s.#]": "leave out the unit, which is in the key's name",
    r"=\s*[^\W\d]": "text needs quotes",
    r"^\s*(;|//)": "a comment starts with #",
    r"^\s*[\w-]+\s*:": "write key = value",
    r"^\s*\[[^\"']*([^\x00-\x7f]|\w +\w)": 'a name with spaces or non-ASCII letters needs quotes: [a."b c"]',
}


def fault(path: Path, line: int, cause: str) -> ConfigError:
    """The error for a mistake on one line of a file."""
    return ConfigError(f"{path}, line {line}: {cause}")


def quoted(text: str) -> str:
    """A user's text for a message: short, and with nothing that a terminal would act on."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(name: str) -> str:
    """A user's name for something, fit to stand on one line of our output."""
    return "".join(filter(str.isprintable, name[:100]))


def read_text(path: Path) -> str:
    """Read a file in UTF-8, UTF-16, GB18030 or Windows-1252, gzipped or not."""
    data = _read_bytes(path)
    for magic, what in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise ConfigError(f"{path}: this is {what}")
    try:
        text = decode(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise fault(
            path, line, "this is binary data, or text in an unknown encoding; save as UTF-8"
        ) from None
    # Joined files carry a mark each; DOS ends a file with ^Z, and loggers pad theirs with zeros.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00\x1a")
    if control := _CONTROL.search(text):
        raise fault(path, text.count("\n", 0, control.start()) + 1, "this is binary data, not text")
    if text.count("\n") > MAX_LINES:
        raise ConfigError(f"{path}: more than {MAX_LINES:,} lines, which is the limit; split the file")
    return text


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file. A syntax error names its line and, for the usual slips, the cure."""
    text = read_text(path)
    if len(text) > MAX_TOML_CHARACTERS:
        raise ConfigError(f"{path}: more than {MAX_TOML_CHARACTERS:,} characters, the limit for a TOML file")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _toml_fault(path, text, str(error)) from None
    except (RecursionError, ValueError):
        raise ConfigError(f"{path}: a value is nested too deeply or has too many digits") from None


def _toml_fault(path: Path, text: str, message: str) -> ConfigError:
    lines = text.split("\n")
    cause, _, place = message.rpartition(" (at ")
    stated = re.match(r"line (\d+)", place)
    number = int(stated[1]) if stated else text.rstrip().count("\n") + 1
    line = lines[number - 1].strip()
    code = re.sub(r"\s#.*", "", line[:500])
    hint = next((f"; {hint}" for pattern, hint in _TOML_HINTS.items() if re.search(pattern, code)), "")
    if cause.startswith("Cannot"):
        hint = "; it is given twice"
    return fault(path, number, f"{cause[:1].lower()}{cause[1:200]} in {quoted(line)}{hint}")


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise ConfigError(f"{path}: no such file") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise ConfigError(f"{path}: the gzip file is damaged or cut short") from None
    except IsADirectoryError:
        raise ConfigError(f"{path}: this is a directory, not a file") from None
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise ConfigError(f"{quoted(str(path))} is not a possible file name") from None
    if len(data) > MAX_BYTES:
        raise ConfigError(f"{path}: more than {MAX_BYTES // 10**6} MB of text, which is the limit")
    return data
