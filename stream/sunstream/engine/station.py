"""A station, with everything that its file names loaded. Nothing is read after this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from os.path import normpath
from pathlib import Path
from typing import Any, Literal, TypeVar

import msgspec

from sunstream.engine.instrument import Instrument
from sunstream.engine.layout import Layout
from sunstream.engine.views import ProductView
from sunstream.errors import ConfigError
from sunstream_schemas.station import StationUse

T = TypeVar("T", bound=Instrument)


def short_digest(facts: object) -> str:
    return blake2b(msgspec.json.encode(facts, order="deterministic"), digest_size=6).hexdigest()


@dataclass(frozen=True)
class Satellite:
    name: str
    scid: int | None
    layouts: Mapping[int, Layout]  # by APID
    instruments: Sequence[Instrument]
    keep_apids: frozenset[int] = frozenset()
    max_silence_s: float | None = None
    digest: str = ""  # of its settings, and of the files and code that they name

    @cached_property
    def apids(self) -> frozenset[int]:
        """Those whose packets the log keeps."""
        return self.keep_apids.union(self.layouts, *(each.apids for each in self.instruments))

    @cached_property
    def layouts_digest(self) -> str:
        return short_digest(sorted((apid, layout.digest) for apid, layout in self.layouts.items()))

    @property
    def sim(self) -> Any:
        """Its radiometer's constants, or None. This is only for release 1's example make_recording.py."""
        return next((each.radiometer for each in self.instruments if hasattr(each, "radiometer")), None)

    def find(self, sort: type[T]) -> T | None:
        """Its instrument of this sort."""
        return next((each for each in self.instruments if isinstance(each, sort)), None)


@dataclass(frozen=True)
class Station:
    """A validated station file. Only `path` and the keys of `satellites` are public."""

    path: Path
    satellites: Mapping[str, Satellite]
    is_built_in: bool = False

    @property
    def digest(self) -> str:
        """Equal for two stations that calibrate alike, wherever their files lie."""
        return short_digest(sorted((name, each.digest) for name, each in self.satellites.items()))

    def use(self, satellite: Satellite, role: Literal["calibrate", "ingest"]) -> StationUse:
        """What the log should remember of this station."""
        # A file's name need not be UTF-8.
        path = normpath(self.path.absolute()).encode(errors="replace").decode()
        return StationUse(
            id=f"{satellite.name}/{role}",
            satellite=satellite.name,
            role=role,
            path=None if self.is_built_in else path,
            digest=satellite.digest,
            instruments=tuple(each.key for each in satellite.instruments),
            series=tuple(note for each in satellite.instruments for note in each.series()),
            clocks=tuple(clock for each in satellite.instruments for clock in each.clocks()),
            max_silence_s=satellite.max_silence_s,
        )

    def chosen(self, name: str | None) -> list[Satellite]:
        """The satellite of this name, or with None all of them."""
        if name is not None and name not in self.satellites:
            raise ConfigError(f"the station file has no satellite {name}, only {', '.join(self.satellites)}")
        return [satellite for satellite in self.satellites.values() if name in (None, satellite.name)]

    @property
    def views(self) -> dict[str, ProductView]:
        """By kind, those of the products that its instruments make."""
        return {
            view.kind: view
            for satellite in self.satellites.values()
            for instrument in satellite.instruments
            for view in instrument.products
        }
