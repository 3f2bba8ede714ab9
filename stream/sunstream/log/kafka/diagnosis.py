"""Why a broker cannot be used, which aiokafka's bootstrap keeps to itself.

Only positive evidence makes a LogError. A connection that merely drops is LogUnavailable: a broker that is
restarting looks like that, and live ingest must outlast it.
"""

import asyncio
import ssl
from typing import Any

from aiokafka import errors
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from sunstream.address import Address
from sunstream.address import cause as socket_cause
from sunstream.log.base import LogError, LogUnavailable
from sunstream.log.kafka.settings import ENV, KafkaSettings, Security
from sunstream.log.waiting import cancel

ANSWER_MS = 4000
FAILURES = (OSError, errors.KafkaError)
PROTOCOL = f"{ENV}SECURITY_PROTOCOL"


def causes(error: BaseException | None) -> list[BaseException]:
    """The error, what caused it, and so on."""
    if error is None:
        return []
    return [error, *causes(error.__cause__)]


async def check_reachable(settings: KafkaSettings, login: dict[str, Any]) -> str:
    """The address of the first server to answer, or else the most telling reason why none does."""

    async def attempt(host: str, port: int) -> str:
        await _check(host, port, settings.security, login)
        return str(Address(host, port))

    attempts = [
        asyncio.create_task(attempt(host, port)) for host, port, _ in collect_hosts(settings.addresses)
    ]
    problems: list[LogError] = []
    try:
        for first in asyncio.as_completed(attempts):
            try:
                return await first
            except LogError as problem:
                problems.append(problem)
    finally:
        await cancel(*attempts)
    lasting = [problem for problem in problems if not isinstance(problem, LogUnavailable)]
    raise (lasting or problems)[0]


async def _check(host: str, port: int, security: Security, login: dict[str, Any]) -> None:
    where = f"Kafka at {Address(host, port)}"
    # A listener that wants SASL greets anyone, and hangs up at the first real request. Twice is no accident.
    for _ in range(2):
        try:
            connection = await create_conn(host, port, request_timeout_ms=ANSWER_MS, **login)
        except FAILURES as error:
            raise await _explain(error, host, port, security) from error
        try:
            await connection.send(MetadataRequest([]))
            return
        except FAILURES as error:
            if security.sasl or isinstance(error, TimeoutError):
                raise LogUnavailable(f"{where} does not answer") from error
        finally:
            connection.close()
    raise LogError(
        f"{where} wants a login: set {PROTOCOL} to SASL_{security.protocol}, with a user and password"
    )


async def _explain(error: Exception, host: str, port: int, security: Security) -> LogError:
    where = f"Kafka at {Address(host, port)}"
    for cause in causes(error):
        match cause:
            case errors.SaslAuthenticationFailed():
                return LogError(f"{where} refused the login of {security.username!r}: wrong user or password")
            case errors.UnsupportedSaslMechanismError():
                return LogError(
                    f"{where} does not offer {security.mechanism or 'PLAIN'}: set {ENV}SASL_MECHANISM"
                )
            case errors.IllegalSaslStateError():
                return LogError(f"{where} takes no SASL login on this port: check {PROTOCOL}")
            case ssl.SSLCertVerificationError():
                return LogError(
                    f"the TLS certificate of {where} is not trusted ({cause.verify_message}): "
                    f"check {ENV}CA_FILE and the host's name"
                )
            case ssl.SSLError() if "CERTIFICATE" in (cause.reason or "") or "UNKNOWN_CA" in str(cause):
                return LogError(
                    f"{where} wants a TLS client certificate that it trusts: check {ENV}CERT_FILE"
                )
    if isinstance(error, TimeoutError):
        return LogUnavailable(f"cannot reach {where}: no answer within {ANSWER_MS // 1000} s")
    if not isinstance(error, ConnectionResetError | ssl.SSLError | errors.KafkaError):
        return LogUnavailable(f"cannot reach {where}: {_reason(error)}")
    if await _greets(host, port, tls=not security.tls):
        verb = "does not use" if security.tls else "uses"
        return LogError(f"{where} {verb} TLS on this port: check {PROTOCOL}")
    return LogUnavailable(f"cannot reach {where}: it closed the connection, or is not a Kafka broker")


async def _greets(host: str, port: int, *, tls: bool) -> bool:
    """Whether the port answers with TLS, or without. No login is sent."""
    options = {}
    if tls:
        options = {"security_protocol": "SSL", "ssl_context": ssl.create_default_context()}
    try:
        connection = await create_conn(host, port, request_timeout_ms=ANSWER_MS, **options)
    except FAILURES as error:
        return isinstance(error, ssl.SSLCertVerificationError)
    connection.close()
    return True


def _reason(error: Exception) -> str:
    if isinstance(error, OSError):
        return socket_cause(error).lower()
    return str(error).lower()
