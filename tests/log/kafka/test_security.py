"""TLS, SASL and ACLs, on a real broker with a listener for each protocol."""

import asyncio
import logging
import os
import socket
from dataclasses import replace
from functools import partial

import pytest
import trustme
from aiokafka.protocol.admin import CreateAclsRequest, DescribeAclsRequest
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_pem_private_key,
)

from sunstream.log import LogDenied, LogError, LogUnavailable
from sunstream.log.copying import Copy
from sunstream.log.kafka import topics
from sunstream.log.kafka.clients import Clients
from sunstream.log.kafka.log import KafkaLog
from sunstream.log.kafka.settings import KafkaSettings, Security
from sunstream.log.location import Location
from sunstream.log.sqlite import SqliteLog
from sunstream.service.service import Service
from sunstream.station.loading import load_station
from sunstream.worker import holding
from sunstream_schemas.topics import FORMAT_1_KINDS, KINDS
from tests.broker import Broker
from tests.live.support import two_days
from tests.log.helpers import catch_up, collect, messages, on_claim, tallying, watching
from tests.log.kafka import mishaps
from tests.service.scraping import new_service
from tests.support import free_port, sunstream

PASSWORD = "correct-horse"
TOPIC, GROUP, TRANSACTIONAL_ID = 2, 3, 5
READ, WRITE, CREATE, DESCRIBE_CONFIGS = 3, 4, 5, 10
DESCRIBE = 8
LITERAL, PREFIXED, ALLOW = 3, 4, 3


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name in ("broker", "client"):
        issued = authority.issue_cert("127.0.0.1", common_name=name)
        key = load_pem_private_key(issued.private_key_pem.bytes(), None)
        pkcs8 = key.private_bytes(
            Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()
        )  # the form that Java reads
        (folder / f"{name}.pem").write_bytes(pkcs8 + issued.cert_chain_pems[0].bytes())
    ports = {protocol: free_port() for protocol in ("SSL", "SASL_SSL", "SASL_PLAINTEXT")}
    module = "org.apache.kafka.common.security"
    plain = f'{module}.plain.PlainLoginModule required user_admin="{PASSWORD}" user_station="{PASSWORD}";'
    scram = f"{module}.scram.ScramLoginModule required;"
    properties = [
        "listeners=" + ",".join(f"{protocol}://127.0.0.1:{port}" for protocol, port in ports.items()),
        "ssl.keystore.type=PEM",
        f"ssl.keystore.location={folder}/broker.pem",
        "ssl.truststore.type=PEM",
        f"ssl.truststore.location={folder}/ca.pem",
        "listener.name.ssl.ssl.client.auth=required",
        "ssl.principal.mapping.rules=RULE:^.+$/admin/",
        "listener.name.sasl_plaintext.sasl.enabled.mechanisms=PLAIN",
        f"listener.name.sasl_plaintext.plain.sasl.jaas.config={plain}",
        "sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        f"listener.name.sasl_ssl.plain.sasl.jaas.config={plain}",
        "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users=User:ANONYMOUS;User:admin",
        "auto.create.topics.enable=true",
    ]
    for mechanism in ("SCRAM-SHA-256", "SCRAM-SHA-512"):
        properties += [
            f"listener.name.sasl_ssl.{mechanism.lower()}.sasl.jaas.config={scram}",
            f"--add-scram={mechanism}=[name=admin,password={PASSWORD}]",
        ]
    with Broker(folder / "broker", properties) as broker:
        ports["PLAINTEXT"] = broker.port

        def settings(listener, protocol=None, **changes):
            protocol = protocol or listener
            fields = {"ca_file": folder / "ca.pem"} if protocol.endswith("SSL") else {}
            fields |= {"cert_file": folder / "client.pem"} if protocol == "SSL" else {}
            fields |= {"username": "admin", "password": PASSWORD} if protocol.startswith("SASL") else {}
            security = Security(protocol, **fields | changes)
            return KafkaSettings(f"127.0.0.1:{ports[listener]}", partitions=1, security=security)

        yield settings


@pytest.mark.parametrize(
    ("protocol", "mechanism"),
    [
        ("SSL", None),
        ("SASL_PLAINTEXT", "PLAIN"),
        ("SASL_SSL", "PLAIN"),
        ("SASL_SSL", "SCRAM-SHA-256"),
        ("SASL_SSL", "SCRAM-SHA-512"),
    ],
)
async def test_each_way_in_works(secured, opened, protocol, mechanism, caplog):
    caplog.set_level(logging.DEBUG)
    log = await opened(
        KafkaLog(replace(secured(protocol, mechanism=mechanism), prefix=f"{protocol}{mechanism}."))
    )
    await log.append(messages([1, 2]))
    async with tallying(log), watching(log) as reaches:
        await reaches("FY-3A", 2)
    assert PASSWORD not in caplog.text


@pytest.mark.parametrize(
    ("listener", "changes", "message"),
    [
        ("SASL_PLAINTEXT", {"password": "hunter2"}, "wrong user or password"),
        ("SASL_SSL", {"password": "hunter2", "mechanism": "SCRAM-SHA-512"}, "wrong user or password"),
        ("SASL_PLAINTEXT", {"mechanism": "SCRAM-SHA-256"}, "does not offer SCRAM-SHA-256"),
        ("SASL_SSL", {"ca_file": None}, "certificate .* is not trusted"),
        ("SSL", {"cert_file": None}, "client certificate"),
        ("SSL", {"protocol": "PLAINTEXT"}, "uses TLS"),
        ("SASL_SSL", {"protocol": "SASL_PLAINTEXT"}, "uses TLS"),
        ("PLAINTEXT", {"protocol": "SSL"}, "does not use TLS"),
        ("PLAINTEXT", {"protocol": "SASL_PLAINTEXT"}, "takes no SASL login"),
        ("SASL_PLAINTEXT", {"protocol": "PLAINTEXT"}, "wants a login"),
        ("SASL_SSL", {"protocol": "SSL"}, "wants a login"),
    ],
)
async def test_each_mismatch_is_named_and_not_retried(secured, opened, listener, changes, message, caplog):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(LogError, match=message) as caught:
        await opened(KafkaLog(secured(listener, **changes)))
    assert not isinstance(caught.value, LogUnavailable)
    assert "hunter2" not in caplog.text + str(caught.value)


async def grant(secured, name, resource, *operations, pattern=PREFIXED):
    async with Clients(secured("PLAINTEXT")).admin() as admin:
        for operation in operations:
            acl = (resource, name, pattern, "User:station", "*", operation, ALLOW)
            assert (await admin._send_request(CreateAclsRequest(*acl))).creation_responses[0][0] == 0
            async with asyncio.timeout(60):  # the broker learns of it from the controller
                while not (await admin._send_request(DescribeAclsRequest(*acl))).resources:
                    await asyncio.sleep(0.01)


def as_station(secured, prefix, tmp_path=None):
    return Location(tmp_path, replace(secured("SASL_SSL", username="station"), prefix=prefix))


async def test_the_documented_acls_are_needed_and_enough(secured, opened):
    allow = partial(grant, secured, "acl.")
    log = KafkaLog(replace(secured("SASL_SSL", username="station"), prefix="acl."))
    with pytest.raises(LogError, match="ACL on the topic"):
        await opened(log)
    await allow(TOPIC, CREATE, DESCRIBE_CONFIGS, WRITE)
    await log.open()
    await log.append(messages([1]))
    with pytest.raises(LogError, match="ACL on the topic"):
        await collect(log.read(["solar"]))
    await allow(TOPIC, READ)
    with pytest.raises(LogError, match="ACL on the group"):
        await on_claim(log, catch_up)
    await allow(GROUP, READ)
    with pytest.raises(LogError, match="ACL on the transactional id"):
        await on_claim(log, catch_up)
    await allow(TRANSACTIONAL_ID, WRITE)
    async with tallying(log), watching(log) as reaches:
        await reaches("FY-3A", 1)


async def test_check_names_the_missing_rights_and_changes_nothing(secured):
    allow, location = partial(grant, secured, "check."), as_station(secured, "check.")
    with pytest.raises(LogDenied, match="may neither read, ingest nor calibrate") as caught:
        await location.check()
    for right in ("Read", "Write", "DescribeConfigs", "Create"):
        assert f"{right} on topic check.*" in str(caught.value)
    for_calibrating = "Read on group check.workers:sunstream; Write on transactional id check.partition:0"
    assert str(caught.value).endswith(for_calibrating)

    await allow(TOPIC, WRITE, DESCRIBE_CONFIGS, CREATE)
    assert (await location.check()).endswith(f"may ingest; it lacks Read on topic check.*; {for_calibrating}")
    assert await topics.find(Clients(location.kafka)) == {}
    await mishaps.create(location.kafka, *KINDS, partitions=1)
    await allow(TOPIC, READ)
    assert (await location.check()).endswith(f"may read, ingest; it lacks {for_calibrating}")
    await allow(GROUP, READ)
    await allow(TRANSACTIONAL_ID, WRITE)
    assert (await location.check()).endswith("may read, ingest, calibrate")
    async with location.reader() as log:
        assert await collect(log.read(KINDS)) == []


async def test_the_documented_acls_for_status_and_for_a_copy(secured, opened, tmp_path):
    allow, location = partial(grant, secured, "copy."), as_station(secured, "copy.")
    await (await opened(SqliteLog(tmp_path))).append(messages([1]))
    await allow(TOPIC, CREATE, DESCRIBE_CONFIGS, READ, WRITE)
    with pytest.raises(LogDenied, match="ACL on the transactional id"):
        await Copy(Location(tmp_path), location).run()
    await allow(TRANSACTIONAL_ID, WRITE)
    await Copy(Location(tmp_path), location).run()
    async with location.reader() as log:
        with pytest.raises(LogDenied, match="ACL on the group"):
            await log.progress()
        await allow(GROUP, DESCRIBE)
        assert (await log.progress()).waiting == 1


async def test_upgrading_an_ingest_that_has_release_1s_acls(secured, tmp_path):
    async def ingest():
        await replace(new_service(location, recording, calibrates=False), http=None).run()

    location, administrator = (
        as_station(secured, "old.", tmp_path),
        replace(secured("PLAINTEXT"), prefix="old."),
    )
    recording = tmp_path / "pass.cadu"
    recording.write_bytes(two_days().data)
    await mishaps.create(administrator, *FORMAT_1_KINDS, partitions=1)
    await grant(secured, "old.", TOPIC, WRITE, DESCRIBE_CONFIGS)
    with pytest.raises(LogDenied, match=r"cannot create the topics .* ACL on the topic \(old\."):
        await ingest()

    await Service(load_station(None), Location(kafka=administrator), until_idle=True).run()
    with pytest.raises(LogDenied, match="an ingest too must read the station topic"):
        await ingest()
    await grant(secured, "old.station", TOPIC, READ, pattern=LITERAL)
    await ingest()
    async with Location(kafka=administrator).reader() as log:
        assert await collect(log.read(["packets"]))


async def test_a_worker_that_may_not_use_the_cache_topic_goes_on(secured, tmp_path, monkeypatch, caplog):
    """As with ACLs that name single topics."""
    monkeypatch.setattr(holding, "_LEAST_WORK_S", 0)
    await mishaps.create(replace(secured("PLAINTEXT"), prefix="named."), *KINDS, partitions=1)
    for kind in KINDS:
        await grant(secured, f"named.{kind}", TOPIC, READ, WRITE, DESCRIBE_CONFIGS, pattern=LITERAL)
    await grant(secured, "named.", GROUP, READ)
    await grant(secured, "named.", TRANSACTIONAL_ID, WRITE)
    (tmp_path / "pass.cadu").write_bytes(two_days().data)
    location = as_station(secured, "named.", tmp_path)
    await replace(new_service(location, tmp_path / "pass.cadu", until_idle=True), http=None).run()
    assert caplog.text.count("its cache is not kept on the Kafka topic named.cache") == 1
    async with location.reader() as log:
        assert await collect(log.read(["tsi"]))


async def test_a_lost_topic_that_the_user_may_not_create_holds_ingest_back(secured, opened):
    administrator = replace(secured("PLAINTEXT"), prefix="lost.")
    await mishaps.create(administrator, *KINDS, partitions=1)
    await grant(secured, "lost.", TOPIC, WRITE, DESCRIBE_CONFIGS)
    log = await opened(as_station(secured, "lost.").log())
    await mishaps.delete_topics(administrator, "solar")
    with pytest.raises(LogUnavailable, match=r"Kafka has lost lost\.solar, and this process cannot create"):
        await log.open()
    assert list(log.faults) == ["missing_topic"]
    await mishaps.create(administrator, "solar", partitions=1)
    await log.append(messages([1]))
    assert log.faults == {}


async def test_a_reader_does_not_make_the_broker_create_topics(secured, opened):
    for _ in range(2):
        with pytest.raises(LogError, match="no topic named absent"):
            await opened(KafkaLog(replace(secured("PLAINTEXT"), prefix="absent."), read_only=True))


async def test_a_server_that_is_absent_or_silent_is_unavailable_and_passed_over(secured, opened):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        bad = {
            f"127.0.0.1:{free_port()}": "connection refused",
            f"127.0.0.1:{silent.getsockname()[1]}": "no answer",
        }
        for address, message in bad.items():
            with pytest.raises(LogUnavailable, match=f"{address}: {message}"):
                await opened(KafkaLog(KafkaSettings(address)))
        good = secured("PLAINTEXT")
        await opened(KafkaLog(replace(good, servers=",".join([*bad, good.servers]))))


@pytest.mark.parametrize("command", [["run", "tcp-listen://127.0.0.1:0", "--http", "0"], ["tail", "tsi"]])
def test_a_command_names_a_wrong_password_and_does_not_show_it(secured, command, tmp_path):
    login = {"SECURITY_PROTOCOL": "SASL_PLAINTEXT", "USERNAME": "admin", "PASSWORD": "battery-staple"}
    env = os.environ | {f"SUNSTREAM_KAFKA_{name}": value for name, value in login.items()}
    servers = secured("SASL_PLAINTEXT").servers
    failed = sunstream(*command, "--kafka", servers, "--store", tmp_path, env=env, status=1, timeout=30)
    assert "refused the login of 'admin': wrong user or password" in failed.stderr
    assert "battery-staple" not in failed.stderr
