"""Which Kafka to use, under which names, and how to log in.

- Settings that exist are consistent: every mistake is a ConfigError that names its variable.
- The password appears in no repr and no message.
"""

import os
import re
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from sunstream.errors import ConfigError

ENV = "SUNSTREAM_KAFKA_"
PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
_SERVER = re.compile(r"([\w-]{1,63}(\.[\w-]{1,63})*\.?|\[[0-9a-fA-F:.]+\])(:(?P<port>\d{1,5}))?", re.ASCII)
_NAME = re.compile(r"[\w.-]{0,200}", re.ASCII)


@dataclass(frozen=True)
class Security:
    protocol: str = "PLAINTEXT"
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    mechanism: str | None = None  # PLAIN unless given
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        protocol = f"{ENV}SECURITY_PROTOCOL"
        if self.protocol not in PROTOCOLS:
            raise ConfigError(f"{protocol} must be one of {', '.join(PROTOCOLS)}, not {self.protocol!r}")
        if self.mechanism not in (None, *MECHANISMS):
            raise ConfigError(f"{ENV}SASL_MECHANISM must be one of {', '.join(MECHANISMS)}")
        if self.sasl and not (self.username and self.password):
            raise ConfigError(f"{self.protocol} needs {ENV}USERNAME, and {ENV}PASSWORD or {ENV}PASSWORD_FILE")
        if not self.sasl and (self.mechanism or self.username or self.password):
            raise ConfigError(f"a Kafka login is given, so {protocol} must be SASL_SSL or SASL_PLAINTEXT")
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise ConfigError(f"a TLS file is given for Kafka, so {protocol} must be SSL or SASL_SSL")
        if self.key_file and not self.cert_file:
            raise ConfigError(f"{ENV}KEY_FILE needs {ENV}CERT_FILE")

    @property
    def tls(self) -> bool:
        return self.protocol.endswith("SSL")

    @property
    def sasl(self) -> bool:
        return self.protocol.startswith("SASL")

    @classmethod
    def from_environment(cls) -> Self:
        security = cls(
            protocol=_variable("SECURITY_PROTOCOL", str.upper) or "PLAINTEXT",
            ca_file=_variable("CA_FILE", Path),
            cert_file=_variable("CERT_FILE", Path),
            key_file=_variable("KEY_FILE", Path),
            mechanism=_variable("SASL_MECHANISM", str.upper),
            username=_variable("USERNAME", str),
            password=_password(),
        )
        security.tls_context()  # an unreadable file is a mistake to report before any work starts
        return security

    def tls_context(self) -> ssl.SSLContext | None:
        """A context that always verifies the broker's certificate and name."""
        if not self.tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise ConfigError(f"cannot load {ENV}CA_FILE, {self.ca_file}: {error.strerror}") from error
        if self.cert_file:
            try:
                context.load_cert_chain(self.cert_file, self.key_file, password="")  # never prompt
            except OSError as error:
                raise ConfigError(
                    f"cannot load {ENV}CERT_FILE, {self.cert_file}, with its key: {error.strerror}. "
                    f"Both must be PEM, with the key unencrypted, in that file or in {ENV}KEY_FILE"
                ) from error
        return context


@dataclass(frozen=True)
class KafkaSettings:
    servers: str  # HOST:PORT, or several with commas between
    prefix: str = "sunstream."
    group: str = "sunstream"
    partitions: int = 7  # the fewest that keep FY-3A, FY-3B, FY-3C and FY-4A apart; two workers get two each
    replication: int | None = None  # three, or as many brokers as there are
    session_timeout_s: float = 10.0
    security: Security = Security()

    def __post_init__(self) -> None:
        for server in self.addresses:
            match = _SERVER.fullmatch(server)
            if not match or not 0 < int(match["port"] or 9092) < 65536:
                shown = "one with a login in it" if "@" in self.servers else repr(server)
                raise ConfigError(f"a Kafka address is HOST:PORT, not {shown}")
        for what, name in (("topic prefix", self.prefix), ("group", self.group)):
            if not _NAME.fullmatch(name):
                raise ConfigError(f"the {what} may hold up to 200 letters, digits and . _ -, not {name!r}")
        for what, value, low, high in (
            ("PARTITIONS", self.partitions, 1, 100),
            ("REPLICATION", self.replication, 1, 100),
            ("SESSION_TIMEOUT_S", self.session_timeout_s, 1, 1800),
        ):
            if value is not None and not low <= value <= high:
                raise ConfigError(f"{ENV}{what} must be from {low} to {high}, not {value}")

    @classmethod
    def from_environment(cls, servers: str, **overrides: Any) -> Self:
        """Each setting from `overrides` unless None there, else from its variable, else the default."""
        given = {name: value for name, value in overrides.items() if value is not None}
        for name, variable in (("prefix", "SUNSTREAM_TOPIC_PREFIX"), ("group", "SUNSTREAM_GROUP")):
            if os.environ.get(variable):
                given.setdefault(name, os.environ[variable])
        for name, parse in (
            ("partitions", int),
            ("replication", int),
            ("session_timeout_s", float),
        ):
            if name in given:
                continue
            value = _variable(name.upper(), parse)
            if value is not None:
                given[name] = value
        if "security" not in given:
            given["security"] = Security.from_environment()
        return cls(servers, **given)

    @property
    def addresses(self) -> list[str]:
        return [server.strip() for server in self.servers.split(",")]

    def topic(self, kind: str) -> str:
        return self.prefix + kind

    @property
    def group_stem(self) -> str:
        """How the id of every group on this prefix begins. No prefix holds a colon, so no other's does."""
        return f"{self.prefix}workers:"

    @property
    def group_id(self) -> str:
        return self.group_stem + self.group

    def transactional_id(self, partition: int) -> str:
        """Free of the group's name, so that a partition has one publisher whatever the groups."""
        return f"{self.prefix}partition:{partition}"

    @property
    def copy_id(self) -> str:
        """The transactional id of `copy`, so that a later copy to these topics fences an earlier one."""
        return f"{self.prefix}copy"


def _variable(name: str, parse: Callable[[str], Any]) -> Any:
    """None if it is unset or blank."""
    text = os.environ.get(ENV + name, "").strip()
    if not text:
        return None
    try:
        return parse(text)
    except ValueError:
        wanted = "a whole number" if parse is int else "a number"
        raise ConfigError(f"{ENV}{name} must be {wanted}, not {text!r}") from None


def _password() -> str | None:
    password = os.environ.get(f"{ENV}PASSWORD") or None
    file = _variable("PASSWORD_FILE", Path)
    if password and file:
        raise ConfigError(f"set {ENV}PASSWORD or {ENV}PASSWORD_FILE, not both")
    try:
        if file:
            encoded: bytes = file.read_bytes().rstrip(b"\r\n")
        else:
            encoded = os.fsencode(password or "")
        return encoded.decode("utf-8-sig") or None
    except OSError as error:
        raise ConfigError(f"cannot read {ENV}PASSWORD_FILE, {file}: {error.strerror}") from error
    except UnicodeError:
        raise ConfigError("the Kafka password is not UTF-8 text") from None
