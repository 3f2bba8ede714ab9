"""Fills a state that has just been made from a snapshot's tree."""

import sys
from array import array
from collections import deque
from functools import partial, reduce
from itertools import islice
from typing import Any

import msgspec
import numpy as np

from sunstream.worker.snapshot.skeleton import BUILT_IN_CLASSES, Skeleton, Tag, is_ours


def restore(tree: Any, buffers: list[memoryview], skeleton: Skeleton) -> None:
    """The arrays take the buffers over. After any error, the state must be thrown away."""
    _SnapshotReader(buffers, skeleton).node(tree)


class _SnapshotReader:
    def __init__(self, buffers: list[memoryview], skeleton: Skeleton) -> None:
        self._buffers = dict(enumerate(buffers))
        self._objects: dict[int, Any] = dict(enumerate(skeleton.objects))
        buffers.clear()

    def node(self, node: Any) -> Any:
        match node:
            case [Tag.SAME, number]:
                return self._objects[number]
            case [Tag.VALUE, name, column]:
                return _maker(_class(name))(self._column(column))
            case [Tag.OBJECT, number, name, content]:
                return self._object(number, _class(name), content)
            case [Tag.NUMPY, number, dtype, shape, elements]:
                self._objects[number] = self._numpy(np.dtype(dtype), elements).reshape(shape)
                return self._objects[number]
            case [Tag.SCALAR, dtype, value]:
                return np.dtype(dtype).type(value)
            case [Tag.BIG, digits]:
                return int(digits, 16)
            case [Tag.CLASS, name]:
                return _class(name)
            case [Tag.ENUM, name, member]:
                return _class(name)[member]
        return node

    def _object(self, number: int, cls: Any, content: dict[str, Any]) -> Any:
        if number not in self._objects:
            self._objects[number] = _empty(cls, content)
        thing = self._objects[number]
        if "attributes" in content:
            for name, node in content["attributes"].items():
                object.__setattr__(thing, name, self.node(node))
        elif "keys" in content:
            thing.clear()
            dict.update(
                thing, zip(self._column(content["keys"]), self._column(content["values"]), strict=True)
            )
            if "factory" in content:
                thing.default_factory = self.node(content["factory"])
        elif "items" in content:
            thing.clear()
            add_all = thing.update if isinstance(thing, set) else thing.extend
            add_all(self._column(content["items"]))
        else:
            del thing[:]
            add_bytes = thing.frombytes if isinstance(thing, array) else thing.extend
            add_bytes(self._buffers.pop(content["buffer"]))
        return thing

    def _numpy(self, dtype: np.dtype[Any], elements: Any) -> Any:
        if dtype.hasobject:
            return np.fromiter(self._column(elements), object)
        return np.frombuffer(self._buffers.pop(elements), dtype)

    def _column(self, column: Any) -> list[Any]:
        match column:
            case [Tag.PLAIN, list(values)]:
                return values
            case [Tag.BIGS, digits]:
                return [int(each, 16) for each in digits.split()]
            case [Tag.ROWS, name, columns]:
                rows = zip(*map(self._column, columns), strict=True)
                return list(map(_maker(_class(name)), rows))
            case [Tag.GAPPED, is_present, column]:
                present = iter(self._column(column))
                return [next(present) if flag else None for flag in is_present]
            case [Tag.RAGGED, lengths, column]:
                items = iter(self._column(column))
                return [tuple(islice(items, length)) for length in lengths]
            case [Tag.NODES, nodes]:
                return [self.node(each) for each in nodes]
        raise ValueError("no column")


def _class(name: str) -> Any:
    """Nothing is imported: all of a consumer's classes were loaded with it."""
    if name in BUILT_IN_CLASSES:
        return BUILT_IN_CLASSES[name]
    module, _, path = name.partition(":")
    found: Any = reduce(getattr, path.split("."), sys.modules[module])
    if not (isinstance(found, type) and is_ours(found)):
        raise ValueError(f"{name} is none of sunstream's classes")
    return found


def _empty(cls: Any, content: dict[str, Any]) -> Any:
    if cls is array:
        return array(content["typecode"])
    if cls is deque:
        return deque(maxlen=content["maxlen"])
    return object.__new__(cls) if is_ours(cls) else cls()


def _maker(cls: Any) -> Any:
    """What makes one value of this class from its items."""
    if issubclass(cls, msgspec.Struct):
        return lambda items: cls(**dict(zip(cls.__struct_fields__, items, strict=True)))
    return frozenset if cls is frozenset else partial(tuple.__new__, cls)
