"""Reading a station file, and everything that it names."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from sunstream.engine.clock import latest_offset_ms
from sunstream.engine.instrument import Instrument
from sunstream.engine.layout import Layout, MessageBounds, built_in
from sunstream.engine.settings import SatelliteSettings, Section
from sunstream.engine.station import Satellite, Station, short_digest
from sunstream.errors import ConfigError
from sunstream.files.own_code import OwnCode
from sunstream.files.toml import TomlFile
from sunstream.instruments.loading import SatelliteSection
from sunstream.instruments.registry import REGISTRY
from sunstream.station.own_layouts import LayoutMistake, own_layout
from sunstream_schemas.packets import BUILT_IN
from sunstream_schemas.runs import digest

BUILT_IN_FOLDER = Path(__file__).parent / "builtin"
_PARSER_VERSION = 1  # raise it when the parser or a built-in layout reads any packet differently

# A satellite's common keys, and a section for each instrument.
SATELLITE_SECTION: Any = msgspec.defstruct(
    "Satellite",
    [(each.instrument.key, each.settings | None, None) for each in REGISTRY],
    bases=(SatelliteSettings,),
    frozen=True,
    kw_only=True,
)


class _TopLevel(Section, frozen=True):
    satellites: dict[str, Any]


def load_station(path: str | PathLike[str] | None = None) -> Station:
    """Read a station file and all that it names, or else the built-in one. Raises ConfigError."""
    if not isinstance(path, str | PathLike | None):
        raise ConfigError(f"load_station takes a station file's path, not {type(path).__name__}")
    file = TomlFile(BUILT_IN_FOLDER / "station.toml" if path is None else Path(path))
    satellites: dict[str, Satellite] = {}
    for name in file.convert(_TopLevel).satellites:
        if not (0 < len(name) <= 100 and name.isprintable()):
            raise file.error(("satellites", name), "a name is 1 to 100 printable characters")
        satellite = _satellite(file, name)
        for other in satellites.values():
            if satellite.scid is not None and other.scid == satellite.scid:
                raise file.error(("satellites", name, "scid"), f"{other.name} has this spacecraft id too")
        satellites[name] = satellite
    if not satellites:
        raise file.error(("satellites",), "name at least one satellite")
    return Station(file.path, satellites, is_built_in=path is None)


def _satellite(file: TomlFile, name: str) -> Satellite:
    settings = file.convert(SATELLITE_SECTION, "satellites", name)
    section = SatelliteSection(file, name, settings, OwnCode(file.path.parent))
    instruments = []
    for registration in REGISTRY:
        own_settings = getattr(settings, registration.instrument.key)
        if own_settings:
            instruments.append(registration.load(own_settings, section))
    if not instruments and not settings.keep_apids:
        keys = ", ".join(each.instrument.key for each in REGISTRY)
        raise section.error(f"a satellite needs a section for an instrument: one of {keys}; or keep_apids")
    layouts = _layouts(section, instruments)
    file_digests = sorted(digest(path.read_bytes()) for path in section.named)
    max_silence_s = None
    if settings.max_silence_hours is not None:
        max_silence_s = settings.max_silence_hours * 3600
    return Satellite(
        name=name,
        scid=settings.scid,
        layouts=layouts,
        instruments=instruments,
        keep_apids=frozenset(settings.keep_apids),
        max_silence_s=max_silence_s,
        digest=short_digest([file.content["satellites"][name], file_digests, section.code.digests]),
    )


def _layouts(section: SatelliteSection, instruments: list[Instrument]) -> dict[int, Layout]:
    """By APID. An operator's layout replaces the built-in one for its kind of message, and for its APID."""
    bounds = {message.kind: each.bounds for each in instruments for message in each.messages}
    own_layouts: dict[int, Layout] = {}
    for index, own in enumerate(section.settings.layouts):
        if own.apid in own_layouts:
            raise section.error("an earlier layout has this APID", "layouts", index, "apid")
        if own.message not in bounds:
            problem = "the satellite has no section for this message's instrument"
            raise section.error(problem, "layouts", index, "message")
        try:
            own_layouts[own.apid] = own_layout(own, section.code, bounds[own.message])
        except LayoutMistake as mistake:
            raise section.error(mistake.problem, "layouts", index, mistake.key) from None
    replaced = {own.message for own in section.settings.layouts}
    built_in_layouts = {}
    for kind in bounds:
        if kind not in replaced:
            apid, _ = BUILT_IN[kind]
            built_in_layouts[apid] = built_in(kind)
    return {
        apid: _completed(layout, bounds[layout.message.kind], section)
        for apid, layout in (built_in_layouts | own_layouts).items()
    }


def _completed(layout: Layout, bounds: MessageBounds, section: SatelliteSection) -> Layout:
    """With its bounds, and the digest of all that bears on a packet's message or reject."""
    facts = [
        _PARSER_VERSION,
        layout.code,
        latest_offset_ms(layout.time_scale),  # which moves with a new leap second
        layout.sample_interval_s,
        bounds.highest_part,
        section.settings.scid,
    ]
    return replace(
        layout, highest_part=bounds.highest_part, digest=f"{layout.message.kind}/{short_digest(facts)}"
    )
