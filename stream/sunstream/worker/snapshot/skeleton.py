"""The objects of a state that has just been made, numbered in an order that is always the same."""

import dataclasses
from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from enum import Enum, StrEnum
from hashlib import blake2b
from typing import Any

import msgspec
import numpy as np

PLAIN_TYPES = frozenset({type(None), bool, int, float, str, bytes})  # what MessagePack holds as it is
SEQUENCES = (list, deque, set, tuple, frozenset)
MAPPINGS = (dict, defaultdict, Counter)
BUILT_IN_CLASSES = {each.__name__: each for each in (*SEQUENCES, *MAPPINGS, array, bytearray, int, float)}


class Tag(StrEnum):
    """The first item of each node that is no plain value."""

    SAME = "same"  # an object already met, or one of the skeleton that never changes
    OBJECT = "object"
    VALUE = "value"  # a tuple, a frozenset or a record
    NUMPY = "numpy"
    SCALAR = "scalar"
    BIG = "big"
    CLASS = "class"
    ENUM = "enum"
    # A column is many values together:
    PLAIN = "plain"
    BIGS = "bigs"
    ROWS = "rows"
    RAGGED = "ragged"  # tuples of any lengths
    GAPPED = "gapped"  # with None among them
    NODES = "nodes"


def is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] in ("sunstream", "sunstream_schemas")


def class_name(cls: type) -> str:
    return f"{cls.__module__}:{cls.__qualname__}" if is_ours(cls) else cls.__name__


def has_attributes(thing: object) -> bool:
    """Whether it is one of our objects, with its state in attributes."""
    return is_ours(type(thing)) and not isinstance(thing, tuple | msgspec.Struct | Enum)


def attributes(thing: object) -> dict[str, Any]:
    slots = [name for cls in type(thing).__mro__ for name in vars(cls).get("__slots__", ())]
    return getattr(thing, "__dict__", {}) | {name: getattr(thing, name) for name in slots}


class Skeleton:
    def __init__(self, root: object, constants: object) -> None:
        """Nothing that can be reached from `constants` ever changes, so it is never saved."""
        self._constants = {id(each): each for each in _walk(constants, lambda thing: True)}
        self.objects = list(_walk(root, self.is_state))
        names = " ".join(class_name(type(each)) for each in self.objects)
        self.digest = blake2b(names.encode(), digest_size=12).hexdigest()

    def is_state(self, thing: object) -> bool:
        """Whether the content of this object of the skeleton is saved."""
        if id(thing) in self._constants:
            return False
        is_frozen = dataclasses.is_dataclass(thing) and vars(type(thing))["__dataclass_params__"].frozen
        if has_attributes(thing):
            return not is_frozen
        return isinstance(thing, (*SEQUENCES, *MAPPINGS, array, bytearray, np.ndarray))


def _walk(root: object, enters: Callable[[object], bool]) -> Iterator[object]:
    met: set[int] = set()
    waiting = [root]
    while waiting:
        thing = waiting.pop()
        if type(thing) in PLAIN_TYPES or id(thing) in met:
            continue
        met.add(id(thing))
        yield thing
        if enters(thing):
            waiting += _parts(thing)


def _parts(thing: object) -> list[object]:
    if isinstance(thing, dict):
        return [*thing, *thing.values()]
    if isinstance(thing, list | tuple | deque):  # a set has no order, and may hold only values
        return list(thing)
    if has_attributes(thing):
        return list(attributes(thing).values())
    return []
