"""Reads a TOML file. A syntax error names its line and, for the usual slips, the cure."""

import re
import tomllib
from pathlib import Path
from typing import Any

from sunstream.errors import ConfigError
from sunstream.files.text import fault, quoted, read_text

MAX_TOML_CHARACTERS = 1_000_000

_CURES = {
    r"^```": "delete the lines of backticks, which only mark code in a chat or a web page",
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


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > MAX_TOML_CHARACTERS:
        raise ConfigError(f"{path}: more than {MAX_TOML_CHARACTERS:,} characters, the limit for a TOML file")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_fault(path, text, str(error)) from None
    except (RecursionError, ValueError):
        raise ConfigError(f"{path}: a value is nested too deeply or has too many digits") from None


def _syntax_fault(path: Path, text: str, message: str) -> ConfigError:
    """tomllib's message ends in `(at line 2, column 5)` or `(at end of document)`."""
    cause, _, place = message.rpartition(" (at ")
    stated = re.match(r"line (\d+)", place)
    last_line = text.rstrip().count("\n") + 1
    number = int(stated[1]) if stated else last_line
    line = text.split("\n")[number - 1].strip()
    problem = f"{cause[:1].lower()}{cause[1:200]} in {quoted(line)}"
    if cause.startswith("Cannot"):  # overwrite a value, or declare a table again
        return fault(path, number, f"{problem}; it is given twice")
    uncommented = re.sub(r"\s#.*", "", line[:500])
    for slip, cure in _CURES.items():
        if re.search(slip, uncommented):
            return fault(path, number, f"{problem}; {cure}")
    return fault(path, number, problem)
