"""Where only a library's private part will do, a test here fails when it moves.

After raising a library's upper bound in pyproject.toml, run the tests of the module named beside it too.

service/connections.py also breaks a cycle inside asyncio, which is harmless where there is none. Its test is
`test_a_dropped_connection_is_freed_without_the_garbage_collector`.
"""

import inspect
import tomllib

import construct
import numba
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import AIOKafkaClient
from aiokafka.consumer.fetcher import PartitionRecords
from packaging.requirements import Requirement

from sunstream.instruments.compiled import uncompiled
from sunstream.link import kernel
from sunstream.log.kafka import private
from tests.support import ROOT


@pytest.mark.parametrize("name", ["aiokafka", "construct", "numba"])
def test_the_library_has_an_upper_bound(name):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (requirement,) = (each for each in map(Requirement, listed) if each.name == name)
    assert "<" in {each.operator for each in requirement.specifier}


@pytest.mark.parametrize("kind", [AIOKafkaAdminClient, AIOKafkaConsumer, AIOKafkaProducer])
async def test_each_of_aiokafkas_clients_has_a_core_with_a_cluster(kind):
    """log/kafka/private.py. The client is never started."""
    client = kind()
    core = private.core_of(client)
    assert isinstance(core, AIOKafkaClient)
    assert core.cluster is not None
    await private.discard(client)


def test_aiokafka_asks_for_metadata_through_the_name_that_we_replace():
    """log/kafka/private.py"""
    ask = AIOKafkaClient._metadata_update
    assert "MetadataRequest" in ask.__code__.co_names
    assert ask.__globals__["MetadataRequest"] is private._metadata_request


def test_aiokafka_looks_for_abort_markers_through_the_method_that_we_replace():
    """log/kafka/private.py"""
    assert "self._contains_abort_marker(" in inspect.getsource(PartitionRecords)
    assert len(inspect.signature(private._contains_abort_marker).parameters) == 2


def test_a_compiled_construct_keeps_what_it_was_made_from():
    """instruments/compiled.py"""
    layout = construct.Struct("count" / construct.Int8ub)
    assert uncompiled(layout.compile()) is layout


def test_numbas_cache_can_load_a_kernel_without_the_compiler():
    """link/kernel.py"""
    cache = numba.njit(cache=True)(lambda: 1)._cache
    assert len(inspect.signature(cache._load_overload).parameters) == 2
    assert "_load_overload" in inspect.getsource(cache.load_overload)


def test_numba_knows_the_options_of_our_kernels():
    """link/kernel.py. It refuses an option that it does not know."""
    assert numba.njit(**kernel._OPTIONS)(lambda: 1)() == 1
