"""Where a process on Kafka keeps its spool and its cache."""

import pwd

import pytest

from sunstream.errors import ConfigError
from sunstream.log.location import Location
from sunstream.service.service import Service
from sunstream.station.loading import load_station

KAFKA = Location.of(None, "127.0.0.1:9092")  # nothing here connects


@pytest.fixture(autouse=True)
def without_a_home(monkeypatch):
    """As for a container's user that /etc/passwd does not list."""
    for name in ("HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)


def test_a_worker_with_no_home_does_without_a_cache():
    assert Service(load_station(), KAFKA).worker
    assert KAFKA.cache_directory() is None


def test_an_ingest_with_no_home_must_be_told_where_to_spool(tmp_path):
    assert KAFKA.spool_directory(tmp_path).parent == tmp_path
    with pytest.raises(ConfigError, match="--spool"):
        KAFKA.spool_directory(None)
