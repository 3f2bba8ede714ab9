"""A TOML file checked against a type, with errors that name the file, the line and the key."""

import os
import re
from collections import Counter
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from sunstream.errors import ConfigError
from sunstream.files.text import quoted, read_text
from sunstream.files.toml_syntax import read_toml

T = TypeVar("T")
Key = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(?P<opening>\[\[?)(?P<name>.+?)\]\]?\s*(#.*)?$")
_NAME = re.compile(r""""([^"]*)"|'([^']*)'|([\w-]+)""")
_PLAIN_TYPES = {
    "float": "a number",
    "int": "a whole number",
    "str": "text in quotes",
    "bool": "true or false",
    "object": "a table",
    "array": "a list",
}


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.content = read_toml(path)
        if not self.content:
            raise ConfigError(f"{path}: the file sets nothing")

    def convert(self, kind: type[T], *key: str) -> T:
        """The table at `key`, as `kind`."""
        table = self.content
        for name in key:
            table = table[name]
        try:
            return msgspec.convert(_in_any_case(table, inspect.type_info(kind)), kind)
        except msgspec.ValidationError as error:
            problem, _, where = str(error).partition(" - at `$")
            inner = [int(part) if part.isdigit() else part for part in re.findall(r"\w+", where)]
            raise self._explain(problem, _type_at(inspect.type_info(kind), inner), (*key, *inner)) from None

    def error(self, key: Key, problem: str) -> ConfigError:
        """The error for a mistake at `key`, which is shown as `satellites.FY-3A.sim.channels[1].area`."""
        parts = [str(self.path)]
        if line := self._line_of(key):
            parts[0] += f", line {line}"
        if key:
            parts.append(_dotted(key))
        return ConfigError(": ".join([*parts, problem]))

    def _explain(self, problem: str, expected: inspect.Type, key: Key) -> ConfigError:
        """msgspec's message, in the words of a TOML file."""
        named = re.search(r"`(.*?)`", problem)
        name = named[1] if named else problem.partition(" ")[0]
        known = [field.encode_name for field in getattr(expected, "fields", ())]
        if "unknown field" in problem:
            close = get_close_matches(name.lower(), known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
            return self.error((*key, name), f"unknown key; {hint}")
        if "missing required field" in problem:
            return self.error(key, f"the key {name} is missing")
        if isinstance(expected, inspect.LiteralType):
            choices = ", ".join(map(repr, expected.values))
            return self.error(key, f"must be one of {choices}, not {self._shown_value(key)}")
        if name in known:  # a type's own check begins its message with the field's name
            key = (*key, name)
        problem = re.sub(r"`(\w+)(?: \| null)?`", lambda found: _PLAIN_TYPES.get(found[1], found[1]), problem)
        return self.error(key, problem.replace("Expected", "expected"))

    def _shown_value(self, key: Key) -> str:
        value: Any = self.content
        for part in key:
            value = value[part]
        return quoted(value) if isinstance(value, str) else str(value)[:60]

    def _line_of(self, key: Key) -> int | None:
        """The line that sets `key`, or else the nearest table around it."""
        lines = _lines_by_key(read_text(self.path))
        while key and key not in lines:
            key = key[:-1]
        return lines.get(key) if key else None


def beside(folder: Path, written: str) -> Path:
    """A path as a file in `folder` gives it, on any system."""
    return folder / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111 (Path's raises for no such user)


def _dotted(key: Key) -> str:
    text = ""
    for part in key:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            text += f".{part}"
    return text.lstrip(".")


def _lines_by_key(text: str) -> dict[Key, int]:
    """Where each key and table first appears. tomllib keeps no positions."""
    lines: dict[Key, int] = {}
    array_lengths: Counter[Key] = Counter()  # so far, of each [[array of tables]]
    table: Key = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            *parents, last = _names(header["name"]) or ("",)
            table = ()
            for name in parents:
                table += (name,)
                if table in array_lengths:
                    table += (array_lengths[table] - 1,)
                lines.setdefault(table, number)
            table += (last,)
            lines.setdefault(table, number)
            if header["opening"] == "[[":
                array_lengths[table] += 1
                table += (array_lengths[table] - 1,)
                lines[table] = number
        elif "=" in line.partition("#")[0]:
            lines.setdefault(table + _names(line.partition("=")[0]), number)
    return lines


def _names(dotted: str) -> tuple[str, ...]:
    return tuple("".join(groups) for groups in _NAME.findall(dotted))


def _in_any_case(value: Any, kind: inspect.Type) -> Any:
    """With each choice from a list, such as "TM", in lower case."""
    if isinstance(value, dict) and isinstance(kind, inspect.StructType):
        return {name: _in_any_case(each, _type_at(kind, [name])) for name, each in value.items()}
    if isinstance(value, list) and isinstance(kind, inspect.VarTupleType):
        return [_in_any_case(each, _type_at(kind, [0])) for each in value]
    if isinstance(value, str) and isinstance(kind, inspect.LiteralType):
        return value.lower()
    return value


def _type_at(kind: inspect.Type, key: list[str | int]) -> inspect.Type:
    """The type that is expected at `key` inside `kind`."""
    found: Any = kind
    for part in key:
        if isinstance(part, int):
            found = getattr(found, "item_type", None)
        else:
            types = {field.encode_name: field.type for field in getattr(found, "fields", ())}
            found = types.get(part)
        if isinstance(found, inspect.UnionType):
            found = found.types[0]
    return found or inspect.AnyType()
