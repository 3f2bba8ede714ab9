"""A snapshot misses nothing of any consumer's state, wherever that state is kept."""

import dataclasses
from array import array
from collections import deque
from functools import cached_property, partial
from itertools import combinations
from types import FunctionType, MethodType

import msgspec
import numpy as np
import pytest

from sunstream.engine.partition import Partition
from sunstream.link.decoder import LinkDecoder
from sunstream.link.profile import PROFILES
from sunstream.simulate.mission import Simulation
from sunstream.simulate.scenario import Scenario, SimulatedFault
from sunstream.station.loading import load_station
from sunstream.worker.cache import Cache
from sunstream.worker.snapshot.skeleton import attributes, has_attributes
from tests.engine.support import station_with
from tests.worker.support import entries_of_pass

FAULTS = ("heat-sink-drift=0.05@3", "glitches=5", "ageing=2000", "detector-step=4@5", "diffuser-loss=0.3@6")
EXTRAS = """[[satellites.FY-3A.exclusions]]
from = 2009-08-03
to = 2009-08-03
reason = "outgassing"

[[satellites.FY-3A.sim.changes]]
from = 2009-08-05
wrr_factor = 1.0067

[satellites.FY-3A.sim.ageing]
spare_channel = 2

[satellites.FY-4A]
"""


def parts(thing):
    """By name. It also looks where a snapshot does not: into closures, constants and frozen objects."""
    if isinstance(thing, dict):
        return {"keys": tuple(thing), "values": tuple(thing.values())}
    if isinstance(thing, list | tuple | deque):
        return dict(enumerate(thing))
    if isinstance(thing, msgspec.Struct):
        return msgspec.structs.asdict(thing)
    if isinstance(thing, MethodType):
        return {"self": thing.__self__}
    if isinstance(thing, partial):
        return {"function": thing.func, "arguments": thing.args, **thing.keywords}
    if isinstance(thing, FunctionType):
        return {number: cell.cell_contents for number, cell in enumerate(thing.__closure__ or ())}
    if has_attributes(thing):
        return {
            name: value
            for name, value in attributes(thing).items()
            if not isinstance(getattr(type(thing), name, None), cached_property)
        }
    return {}


def contents(root):
    """All that can be reached, by its path. A second path to something that can change gives the first."""
    found = {}
    paths = {}
    waiting = deque([("", root)])
    while waiting:
        path, thing = waiting.popleft()
        can_change = isinstance(thing, dict | list | set | deque | array | bytearray | np.ndarray)
        is_frozen = dataclasses.is_dataclass(thing) and thing.__dataclass_params__.frozen
        if can_change or (has_attributes(thing) and not is_frozen):
            if id(thing) in paths:
                found[path] = f"the same as {paths[id(thing)]}"
                continue
            paths[id(thing)] = path
        found[path] = thing
        waiting += [(f"{path}/{name}", part) for name, part in parts(thing).items()]
    return found


def describe(thing):
    if isinstance(thing, np.ndarray):
        return thing.dtype, thing.shape, repr(thing.tolist())
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, int | float | str | bytes | array | bytearray | np.generic):
        return repr(thing)
    return type(thing).__name__


def differences(one, other):
    ours = {path: describe(thing) for path, thing in contents(one).items()}
    theirs = {path: describe(thing) for path, thing in contents(other).items()}
    return sorted(path for path in ours.keys() | theirs.keys() if ours.get(path) != theirs.get(path))


def views_of_one_memory(state):
    """A snapshot would part them, and then a write to one would not show in the other."""
    arrays = [
        (path, each)
        for path, each in contents(state).items()
        if isinstance(each, np.ndarray) and not path.startswith("/_station")
    ]
    return [
        (path, other_path)
        for (path, one), (other_path, other) in combinations(arrays, 2)
        if np.may_share_memory(one, other) and np.shares_memory(one, other)
    ]


def owns(satellite):
    return True


def restored(cache_path, station_path):
    """As in a new process, whose station shares nothing with the old one's."""
    station = load_station(station_path)
    partition = Partition(station, owns)
    cache = Cache(cache_path, station, partition)
    assert cache.load() == b"bookmark"
    return partition, cache


def test_a_restored_state_equals_the_saved_one_and_goes_on_alike(tmp_path):
    station = station_with(tmp_path, ("[satellites.FY-4A]\n", EXTRAS))
    simulation = Simulation(
        station.chosen(None), Scenario(days=12, faults=tuple(map(SimulatedFault.parse, FAULTS)))
    )
    packets = LinkDecoder(PROFILES["fy3"]).feed(
        b"".join(each.data for each in simulation.passes(PROFILES["fy3"]))
    )
    third = len(packets) // 3
    steady = Partition(station, owns)
    other = load_station(station.path)
    resumed = Partition(other, owns)
    cache = Cache(tmp_path / "cache", other, resumed)
    for heard in packets[third : 2 * third], packets[2 * third :], packets[:third]:
        for entry in entries_of_pass(heard, station):
            steady.add(entry.kind, entry.value)
            resumed.add(entry.kind, entry.value)
        assert sorted(resumed.changes()) == sorted(steady.changes())
        cache.save(b"bookmark")
        resumed, cache = restored(tmp_path / "cache", station.path)
        assert not differences(steady, resumed)
        assert not views_of_one_memory(steady)


def _in_a_closure(partition):
    seen = []
    partition.note = lambda number: seen.append(number)


def _on_the_station(partition):
    vars(partition._station)["seen"] = []
    partition.note = partition._station.seen.append


@pytest.mark.parametrize("hide", [_in_a_closure, _on_the_station])
def test_the_comparison_sees_state_that_a_snapshot_would_miss(hide):
    one = Partition(load_station(), owns)
    other = Partition(load_station(), owns)
    hide(one)
    hide(other)
    assert not differences(one, other)
    one.note(1)
    assert differences(one, other)
