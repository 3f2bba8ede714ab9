"""A state as a tree of plain data, with its arrays beside it."""

from array import array
from collections import defaultdict, deque
from collections.abc import Collection
from enum import Enum
from itertools import chain, compress
from types import NoneType
from typing import Any, NamedTuple

import msgspec
import numpy as np

from sunstream.worker.snapshot.skeleton import (
    BUILT_IN_CLASSES,
    MAPPINGS,
    PLAIN_TYPES,
    Skeleton,
    Tag,
    attributes,
    class_name,
    has_attributes,
    is_ours,
)

_WIDEST = 2**63 - 1  # of MessagePack's integers


class Unsaveable(Exception):
    """The state holds something that is not data."""


class Snapshot(NamedTuple):
    tree: Any
    buffers: list[memoryview]  # of bytes. They are the state's own, so write them before it changes


def take_snapshot(root: object, skeleton: Skeleton) -> Snapshot:
    writer = _Writer(skeleton)
    return Snapshot(writer.node(root), writer.buffers)


class _Writer:
    def __init__(self, skeleton: Skeleton) -> None:
        self.buffers: list[memoryview] = []
        self._numbers = {id(each): number for number, each in enumerate(skeleton.objects)}
        self._skeleton_ids = set(self._numbers)
        self._written = {id(each) for each in skeleton.objects if not skeleton.is_state(each)}

    def node(self, thing: Any) -> Any:
        if type(thing) in PLAIN_TYPES:
            is_big = type(thing) is int and abs(thing) > _WIDEST
            return [Tag.BIG, hex(thing)] if is_big else thing
        if id(thing) in self._written:
            return [Tag.SAME, self._numbers[id(thing)]]
        if isinstance(thing, np.generic):
            return [Tag.SCALAR, thing.dtype.str, thing.item()]
        if isinstance(thing, Enum):
            return [Tag.ENUM, _name(type(thing)), thing.name]
        if isinstance(thing, type):
            return [Tag.CLASS, _name(thing)]
        if isinstance(thing, msgspec.Struct):
            return [Tag.VALUE, _name(type(thing)), self._column(msgspec.structs.astuple(thing))]
        if isinstance(thing, tuple | frozenset):
            return [Tag.VALUE, _name(type(thing)), self._column(thing)]
        number = self._numbers.setdefault(id(thing), len(self._numbers))
        self._written.add(id(thing))
        if isinstance(thing, np.ndarray):
            return [Tag.NUMPY, number, thing.dtype.str, thing.shape, self._elements(thing)]
        return [Tag.OBJECT, number, _name(type(thing)), self._content(thing)]

    def _content(self, thing: Any) -> dict[str, Any]:
        if isinstance(thing, array):
            return {"typecode": thing.typecode, "buffer": self._buffer(memoryview(thing))}
        if isinstance(thing, bytearray):
            return {"buffer": self._buffer(memoryview(thing))}
        if type(thing) in MAPPINGS:
            content = {"keys": self._column(thing), "values": self._column(thing.values())}
            if isinstance(thing, defaultdict) and isinstance(thing.default_factory, type):
                content["factory"] = self.node(thing.default_factory)
            elif isinstance(thing, defaultdict) and id(thing) not in self._skeleton_ids:
                raise Unsaveable("a defaultdict that was made late, and whose factory is no class")
            return content
        if isinstance(thing, deque):
            return {"items": self._column(thing), "maxlen": thing.maxlen}
        if isinstance(thing, list | set):
            return {"items": self._column(thing)}
        if has_attributes(thing) and not isinstance(thing, (dict, list, set)):
            return {"attributes": {name: self.node(each) for name, each in attributes(thing).items()}}
        raise Unsaveable(f"{thing!r} is not data, and no constructor made it")

    def _elements(self, numbers: Any) -> Any:
        if numbers.dtype == object:
            return self._column(numbers.ravel().tolist())
        if numbers.dtype.names or numbers.dtype.kind not in "biuf":
            raise Unsaveable(f"an array of {numbers.dtype}")
        return self._buffer(np.ascontiguousarray(numbers).reshape(-1).view(np.uint8).data)

    def _buffer(self, view: memoryview) -> int:
        self.buffers.append(view.cast("B") if view.nbytes else memoryview(b""))
        return len(self.buffers) - 1

    def _column(self, things: Collection[Any]) -> list[Any]:
        """Most of a state is long runs of one type, which need no call for each value."""
        values = list(things)
        types = set(map(type, values))
        if types == {int} and max(max(values), -min(values)) > _WIDEST:
            return [Tag.BIGS, " ".join(map(hex, values))]
        if types == {int} or types <= PLAIN_TYPES - {int}:
            return [Tag.PLAIN, values]
        if types <= PLAIN_TYPES and all(abs(each) <= _WIDEST for each in values if type(each) is int):
            return [Tag.PLAIN, values]
        if len(types) == 2 and NoneType in types and len(values) > 2:
            is_present = [each is not None for each in values]
            return [Tag.GAPPED, is_present, self._column(list(compress(values, is_present)))]
        if len(types) == 1 and len(values) > 1:
            rows = _rows(values)
            if rows and self._written.isdisjoint(map(id, values)):
                columns = [self._column(each) for each in zip(*rows, strict=True)]
                return [Tag.ROWS, _name(types.pop()), columns]
            if types == {tuple} and not rows and self._written.isdisjoint(map(id, filter(None, values))):
                return [Tag.RAGGED, list(map(len, values)), self._column(list(chain.from_iterable(values)))]
        return [Tag.NODES, [self.node(each) for each in values]]


def _rows(values: list[Any]) -> list[tuple[Any, ...]] | None:
    """Values of one type as tuples of one length, if they can be."""
    if isinstance(values[0], msgspec.Struct):
        values = list(map(msgspec.structs.astuple, values))
    if isinstance(values[0], tuple) and values[0] and len(set(map(len, values))) == 1:
        return values
    return None


def _name(cls: type) -> str:
    if not (is_ours(cls) or cls in BUILT_IN_CLASSES.values()):
        raise Unsaveable(f"a {cls.__name__} is not data, and no constructor made it")
    return class_name(cls)
