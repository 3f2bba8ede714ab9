"""Where only a library's private part will do, a test here fails when it moves.

After raising a library's upper bound in pyproject.toml, run the tests of the module named beside it too.
"""

import inspect
import io
import tomllib

import construct
import numba
import pytest
from aiohttp import web_fileresponse
from aiokafka.admin import AIOKafkaAdminClient
from packaging.requirements import Requirement

from tests.support import ROOT


@pytest.mark.parametrize("name", ["aiohttp", "aiokafka", "construct", "numba"])
def test_the_library_has_an_upper_bound(name):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (requirement,) = (each for each in map(Requirement, listed) if each.name == name)
    assert "<" in {each.operator for each in requirement.specifier}


def test_aiohttp_can_be_told_not_to_use_sendfile():
    """service/http.py"""
    assert "NOSENDFILE" in inspect.getsource(web_fileresponse.FileResponse)


async def test_aiokafkas_admin_client_has_a_core_client_with_a_cluster():
    """log/kafka/clients.py. The client is never started."""
    core = AIOKafkaAdminClient()._client
    assert core.cluster is not None
    assert inspect.iscoroutinefunction(core.close)


def test_a_construct_field_can_be_parsed_in_its_parents_context():
    """station/trial.py"""
    assert construct.Int8ub._parsereport(io.BytesIO(b"\x07"), construct.Container(), "") == 7


def test_numbas_cache_can_load_a_kernel_without_the_compiler():
    """link/kernel.py"""
    cache = numba.njit(cache=True)(lambda: 1)._cache
    assert len(inspect.signature(cache._load_overload).parameters) == 2
    assert "_load_overload" in inspect.getsource(cache.load_overload)
