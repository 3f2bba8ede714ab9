"""Real-time telemetry processor for satellite solar radiometers.

The names here are the public API. They load on first use, so that the command line starts quickly.
"""

from typing import TYPE_CHECKING, Any

from sunstream.errors import ConfigError, SunstreamError

if TYPE_CHECKING:
    from sunstream.api import Station, calibrate, decode, follow, load_station

__all__ = ["ConfigError", "Station", "SunstreamError", "calibrate", "decode", "follow", "load_station"]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sunstream' has no attribute {name!r}")
    from sunstream import api

    return getattr(api, name)
