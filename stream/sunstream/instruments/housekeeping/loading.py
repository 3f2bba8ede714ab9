"""From a satellite's housekeeping sections to what they ask for. Every mistake is named here, at `check`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING

from sunstream.errors import ConfigError
from sunstream.instruments.housekeeping import choosing
from sunstream.instruments.housekeeping.clock import Clock, Count
from sunstream.instruments.housekeeping.definition import Definition, Parameter
from sunstream.instruments.housekeeping.layout import LayoutDefinition
from sunstream.instruments.housekeeping.limits import Limits
from sunstream.instruments.housekeeping.plan import ChosenParameter, PacketSource
from sunstream.instruments.housekeeping.settings import HousekeepingSettings
from sunstream.instruments.loading import SatelliteSection
from sunstream_schemas.packets import CHECKSUMS
from sunstream_schemas.platform import PLATFORM

if TYPE_CHECKING:
    from sunstream.instruments.housekeeping.xtce.document import Document


def load_sections(
    sections: Sequence[HousekeepingSettings], satellite: SatelliteSection
) -> tuple[list[PacketSource], dict[str, ChosenParameter]]:
    """A parameter that several APIDs of one definition carry is one series."""
    documents: dict[Path, Document] = {}
    loaded = [_SectionLoader(each, index, satellite, documents) for index, each in enumerate(sections)]
    chosen: dict[str, ChosenParameter] = {}
    carriers: dict[str, list[_SectionLoader]] = {}
    for section in loaded:
        for parameter in section.chosen:
            earlier = carriers.setdefault(parameter.name, [])
            if earlier:
                with section.blaming("parameters"):
                    _check_same_parameter(parameter.name, section, earlier)
                    parameter = _joined(chosen[parameter.name], parameter)
            chosen[parameter.name] = parameter
            earlier.append(section)
    return [section.source for section in loaded], chosen


class _SectionLoader:
    def __init__(
        self,
        settings: HousekeepingSettings,
        index: int,
        satellite: SatelliteSection,
        documents: "dict[Path, Document]",
    ) -> None:
        self._settings = settings
        self._satellite = satellite
        self._key = ("housekeeping", index)
        if settings.xtce is None:
            self._definition, self.origin = self._layout()
        else:
            self._definition, self.origin = self._xtce(settings.xtce, documents)
        parameters = self._parameters()
        self.source = PacketSource(
            apid=settings.apid,
            definition=self._definition,
            clock=self._clock(),
            checksum=None if settings.checksum == "none" else CHECKSUMS[settings.checksum],
            names={name: settings.prefix + name for name in parameters},
        )
        self.chosen = list(self._chosen(parameters))

    @contextmanager
    def blaming(self, *key: str) -> Iterator[None]:
        """Report a mistake as that of one of the section's keys."""
        try:
            yield
        except (ValueError, ConfigError) as error:
            raise self._satellite.error(str(error), *self._key, *key) from None

    def _xtce(self, written: str, documents: "dict[Path, Document]") -> tuple[Definition, str]:
        # space_packet_parser takes a tenth of a second to import.
        from sunstream.instruments.housekeeping.xtce.definition import XtceDefinition
        from sunstream.instruments.housekeeping.xtce.document import Document

        path = self._satellite.path(written, *self._key, "xtce")
        with self.blaming("xtce"):
            if path not in documents:
                documents[path] = Document(path)
            definition = XtceDefinition(documents[path], self._settings.apid, self._settings.container)
        return definition, documents[path].digest

    def _layout(self) -> tuple[Definition, str]:
        assert self._settings.layout is not None
        code = self._satellite.code
        with self.blaming("layout"):
            layout = code.find(self._settings.layout)
            # Ours is named, or else each new release of its package would publish every bin again.
            origin = "platform" if layout is PLATFORM else code.digest(self._settings.layout)
            return LayoutDefinition(layout), origin

    def _parameters(self) -> dict[str, Parameter]:
        settings = self._settings
        defined = self._definition.parameters
        with self.blaming("leave_out"):
            among = f"the parameters of APID {settings.apid}"
            left_out = {name for each in settings.leave_out for name in choosing.known(each, defined, among)}
        with self.blaming("parameters"):
            matched = [
                parameter
                for pattern in settings.parameters
                for parameter in choosing.numbers(pattern, defined, settings.apid)
                if parameter.name not in left_out
            ]
            for parameter in matched:
                if parameter.unsupported:
                    raise ValueError(f"{_cannot_read(parameter)}. Name it in leave_out to do without it")
            if not matched:
                raise ValueError("leave_out leaves none of them")
        return {parameter.name: parameter for parameter in matched}

    def _clock(self) -> Clock:
        time = self._settings.time
        counts = []
        for key, tick_ms in time.ticks_ms.items():
            with self.blaming("time", key):
                parameter, *others = choosing.numbers(
                    getattr(time, key), self._definition.parameters, self._settings.apid
                )
                if others:
                    raise ValueError(f"it matches both {parameter.name} and {others[0].name}")
                if parameter.unsupported:
                    raise ValueError(_cannot_read(parameter))
            counts.append(Count(parameter, tick_ms))
        return Clock(time.start_ms("epoch"), self._settings.time_scale, tuple(counts))

    def _limits(self, names: Sequence[str]) -> dict[str, Limits]:
        """A parameter's own limits beat a pattern's, and a later pattern's an earlier one's."""
        limits = {}
        with self.blaming("limits"):
            pairs = list(choosing.limit_pairs(self._settings.limits))
            for pattern, low, high in sorted(pairs, key=lambda pair: pair[0] in names):
                for name in choosing.known(pattern, names, "the chosen parameters"):
                    limits[name] = Limits(low, high, self._settings.hysteresis_percent)
        return limits

    def _watched(self, units: dict[str, str]) -> set[str]:
        patterns = self._settings.drift_parameters
        if patterns is None:
            return {name for name, unit in units.items() if choosing.is_temperature(name, unit)}
        with self.blaming("drift_parameters"):
            return {
                name for each in patterns for name in choosing.known(each, units, "the chosen parameters")
            }

    def _chosen(self, parameters: dict[str, Parameter]) -> Iterator[ChosenParameter]:
        settings = self._settings
        units = {name: parameter.unit or settings.unit for name, parameter in parameters.items()}
        limits = self._limits(list(parameters))
        watched = self._watched(units)
        clock = self.source.clock
        digest = _digest(
            self.origin,
            settings.apid,
            settings.container,
            settings.checksum,
            settings.bin_ms,
            clock.epoch_ms,
            clock.scale,
            [(count.parameter.name, count.tick_ms) for count in clock.counts],
        )
        for name in parameters:
            yield ChosenParameter(
                name=settings.prefix + name,
                apids=frozenset([settings.apid]),
                unit=units[name],
                bin_ms=settings.bin_ms,
                limits=limits.get(name),
                drift_sensitivity=settings.drift_sensitivity if name in watched else None,
                digest=digest,
            )


def _cannot_read(parameter: Parameter) -> str:
    return f"{parameter.name} is not supported ({parameter.unsupported})"


def _digest(*facts: object) -> str:
    return blake2b(repr(facts).encode(), digest_size=6).hexdigest()


def _check_same_parameter(name: str, section: _SectionLoader, earlier: list[_SectionLoader]) -> None:
    if any(other.source.apid == section.source.apid for other in earlier):
        raise ValueError(f"an earlier section takes {name} from the same APID")
    if earlier[0].origin != section.origin:
        raise ValueError(f"an earlier section has another {name}; set a prefix, or name it in leave_out")


def _joined(one: ChosenParameter, other: ChosenParameter) -> ChosenParameter:
    limits = {one.limits, other.limits} - {None}
    if one.unit != other.unit or one.bin_ms != other.bin_ms or len(limits) > 1:
        raise ValueError(
            f"an earlier section has {one.name} with another unit, bin_s or limit; "
            "make them equal, set a prefix, or name it in leave_out"
        )
    return replace(
        one,
        apids=one.apids | other.apids,
        limits=one.limits or other.limits,
        drift_sensitivity=one.drift_sensitivity or other.drift_sensitivity,
        digest=_digest(one.digest, other.digest),
    )
