"""Where messages and products are kept: Kafka, or an embedded SQLite store behind the same interface."""

from sunstream.log.base import (
    Claim,
    Entry,
    Log,
    LogAbsent,
    LogDenied,
    LogError,
    LogFault,
    LogUnavailable,
    Progress,
)

__all__ = [
    "Claim",
    "Entry",
    "Log",
    "LogAbsent",
    "LogDenied",
    "LogError",
    "LogFault",
    "LogUnavailable",
    "Progress",
]
