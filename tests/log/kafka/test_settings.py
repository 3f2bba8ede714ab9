import os

import pytest

from sunstream.errors import ConfigError
from sunstream.log.kafka.settings import ENV, KafkaSettings
from sunstream.log.kafka.topics import partition_of

LOGIN = {"SECURITY_PROTOCOL": "sasl_ssl", "USERNAME": "station"}


@pytest.fixture
def read(monkeypatch):
    def read(variables, servers="localhost:9092", **overrides):
        for name in [name for name in os.environ if name.startswith(ENV)]:
            monkeypatch.delenv(name)
        for name, value in variables.items():
            monkeypatch.setenv(ENV + name, str(value))
        return KafkaSettings.from_environment(servers, **overrides)

    return read


def test_overrides_beat_variables_which_beat_defaults(read, monkeypatch):
    monkeypatch.setenv("SUNSTREAM_TOPIC_PREFIX", "a.")
    monkeypatch.setenv("SUNSTREAM_GROUP", "g")
    variables = {"PARTITIONS": "3", "REPLICATION": ""}
    assert read(variables, prefix="b.", group=None) == KafkaSettings("localhost:9092", "b.", "g", 3)
    assert read({}, "a:1, [::1]:2,kafka").addresses == ["a:1", "[::1]:2", "kafka"]


def test_a_password_file_loses_only_its_line_end_and_is_never_shown(read, tmp_path):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbf hunter2 \r\n")
    settings = read({**LOGIN, "PASSWORD_FILE": tmp_path / "secret"})
    assert settings.security.password == " hunter2 "
    assert "hunter2" not in repr(settings)


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"SECURITY_PROTOCOL": "TLS"}, "SECURITY_PROTOCOL"),
        ({"USERNAME": "station", "PASSWORD": "hunter2"}, "SECURITY_PROTOCOL"),
        ({"CA_FILE": __file__}, "SECURITY_PROTOCOL"),
        (LOGIN, "PASSWORD"),
        ({**LOGIN, "PASSWORD": "hunter2", "PASSWORD_FILE": __file__}, "not both"),
        ({**LOGIN, "PASSWORD_FILE": "absent"}, "PASSWORD_FILE"),
        ({**LOGIN, "PASSWORD": "hunter2", "SASL_MECHANISM": "GSSAPI"}, "SASL_MECHANISM"),
        ({"SECURITY_PROTOCOL": "SSL", "CA_FILE": __file__}, "CA_FILE"),
        ({"SECURITY_PROTOCOL": "SSL", "CERT_FILE": "absent"}, "CERT_FILE"),
        ({"SECURITY_PROTOCOL": "SSL", "KEY_FILE": __file__}, "CERT_FILE"),
        ({"PARTITIONS": "many"}, "PARTITIONS"),
        ({"PARTITIONS": "0"}, "PARTITIONS"),
        ({"SESSION_TIMEOUT_S": "nan"}, "SESSION_TIMEOUT_S"),
    ],
)
def test_a_mistake_is_named(read, variables, named):
    with pytest.raises(ConfigError, match=named) as caught:
        read(variables)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("servers", ["", "a:b", "a:70000", "a..b:1", "kafka://a:1", "me:hunter2,x@a:1"])
def test_a_wrong_address_is_refused(servers):
    with pytest.raises(ConfigError, match="HOST:PORT") as caught:
        KafkaSettings(servers)
    assert "hunter2" not in str(caught.value)


def test_by_default_four_satellites_lie_apart_and_split_evenly_between_two_workers():
    partitions = {
        partition_of(name, KafkaSettings.partitions) for name in ("FY-3A", "FY-3B", "FY-3C", "FY-4A")
    }
    assert sorted(partition % 2 for partition in partitions) == [0, 0, 1, 1]


def test_a_wrong_prefix_is_refused():
    with pytest.raises(ConfigError, match="prefix"):
        KafkaSettings("localhost", prefix="a b")
