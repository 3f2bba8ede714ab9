"""A station's satellites as one downlink: messages to packets, and packets to passes in order of time."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import construct
import msgspec
import numpy as np

from sunstream.engine.station import Satellite
from sunstream.errors import ConfigError
from sunstream.export.text import write_rows
from sunstream.files.atomic import whole_file
from sunstream.instruments.diffuser.instrument import DiffuserInstrument
from sunstream.instruments.radiometer.instrument import RadiometerInstrument
from sunstream.link.profile import LinkProfile
from sunstream.simulate.diffuser import SimulatedMonitor
from sunstream.simulate.downlink import Framer, LinkFaults, damage, encode
from sunstream.simulate.housekeeping import TimedPacket, platform_apid, platform_packets, sealed_packet
from sunstream.simulate.radiometer import SimulatedRadiometer
from sunstream.simulate.scenario import LINK_FAULTS, Scenario, SimulatedFault
from sunstream_schemas.messages import Message
from sunstream_schemas.packets import BUILT_IN
from sunstream_schemas.times import HOUR_MS, iso_time, to_ms

_PASS_MS = 20 * 60_000  # what is measured within this time comes down together
_HOUSEKEEPING_PASS_MS = 6 * HOUR_MS
_BITSTREAM_CHANNEL = 3
_FIRST_SEQUENCE_COUNT = -9  # just below its wrap
_HIGHEST_AOS_SPACECRAFT = 255
# Each seeds random numbers of its own.
_HOUSEKEEPING_STREAM = 1
_HOUSEKEEPING_LINK_STREAM = 2


class SimulatedPass(NamedTuple):
    time_ms: int
    data: bytes


class _Dump(NamedTuple):
    """The packets of one pass."""

    time_ms: int
    satellite: str
    packets: list[bytes]
    is_housekeeping: bool


def to_packet(message: Message, sequence_count: int = 0) -> bytes:
    """In the built-in layout."""
    apid, layout = BUILT_IN[message.kind]
    try:
        body = layout.build(msgspec.structs.asdict(message) | {"time": to_ms(message.time)})
    except (construct.ConstructError, OverflowError):
        limits = "dates from 2000 to 2179, 16-bit codes, Sun angles up to 65° and three bands"
        raise ConfigError(
            f"{message.satellite} at {message.time} does not fit the built-in layouts: {limits}"
        ) from None
    return sealed_packet(apid, sequence_count, body)


class Simulation:
    """Every instrument of these satellites that has a built-in layout, run for the whole scenario."""

    def __init__(self, satellites: Iterable[Satellite], scenario: Scenario) -> None:
        self._satellites = {satellite.name: satellite for satellite in satellites}
        self._scenario = scenario
        self.radiometers: dict[str, SimulatedRadiometer] = {}
        self.monitors: dict[str, SimulatedMonitor] = {}
        most_parts = 0
        for name, satellite in self._satellites.items():
            sim = satellite.find(RadiometerInstrument)
            if sim:
                self.radiometers[name] = SimulatedRadiometer(name, sim.radiometer, scenario)
                most_parts = max(most_parts, len(sim.radiometer.settings.channels))
            sdrdm = satellite.find(DiffuserInstrument)
            if sdrdm:
                self.monitors[name] = SimulatedMonitor(name, sdrdm.monitor, scenario)
                most_parts = max(most_parts, len(sdrdm.monitor.settings.bands))
        _check_parts(scenario.faults, most_parts)
        self.messages: Sequence[Message] = self._make_messages()  # in order of time
        self.housekeeping = self._make_housekeeping()  # by satellite
        if not (self.radiometers or self.monitors or self.housekeeping):
            raise ConfigError(
                "the simulator writes only the built-in layouts, and this station has none of them"
            )

    @property
    def packet_count(self) -> int:
        return len(self.messages) + sum(map(len, self.housekeeping.values()))

    def passes(self, profile: LinkProfile, *, filler_frames: int = 0) -> Iterator[SimulatedPass]:
        """With `filler_frames` of another instrument's data in each pass of measurements.

        Housekeeping has its own passes and random numbers, so that it changes no damage to the measurements.
        """
        self._check(profile)
        faults = _link_faults(self._scenario.faults)
        channel = min(profile.packet_channels or [1])
        framers = self._framers(profile, channel)
        filler_framers = self._framers(profile, _BITSTREAM_CHANNEL)
        measurement_rng = np.random.default_rng(self._scenario.seed)
        housekeeping_rng = np.random.default_rng([self._scenario.seed, _HOUSEKEEPING_LINK_STREAM])
        housekeeping_dumps = map(self._housekeeping_dumps, self.housekeeping)
        for dump in merge(self._measurement_dumps(), *housekeeping_dumps, key=attrgetter("time_ms")):
            frames = framers[dump.satellite].frames(dump.packets)
            if dump.is_housekeeping:
                rng = housekeeping_rng
            else:
                rng = measurement_rng
                frames += filler_framers[dump.satellite].bitstream_frames(filler_frames, rng)
            yield SimulatedPass(dump.time_ms, damage(encode(frames, profile), profile, faults, rng))

    def write_truth(self, path: Path) -> None:
        rows = [
            (iso_time(time_ms), name, kind, part, f"{value:.7f}")
            for kind, instruments in (("tsi", self.radiometers), ("diffuser", self.monitors))
            for name, instrument in instruments.items()
            for time_ms, part, value in instrument.truth
        ]
        with whole_file(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as out:
            write_rows(("time", "satellite", "kind", "channel", "value"), sorted(rows), out)

    def _make_messages(self) -> list[Message]:
        messages: list[Message] = []
        for radiometer in self.radiometers.values():
            messages += radiometer.messages()
        for monitor in self.monitors.values():
            messages += monitor.messages()
        return sorted(messages, key=attrgetter("time"))

    def _make_housekeeping(self) -> dict[str, list[TimedPacket]]:
        rng = np.random.default_rng([self._scenario.seed, _HOUSEKEEPING_STREAM])
        packets = {}
        for name, satellite in self._satellites.items():
            apid = platform_apid(satellite)
            if apid is not None:
                packets[name] = list(platform_packets(apid, self._scenario, rng))
        return packets

    def _framers(self, profile: LinkProfile, channel: int) -> dict[str, Framer]:
        return {name: Framer(profile, each.scid or 0, channel) for name, each in self._satellites.items()}

    def _measurement_dumps(self) -> Iterator[_Dump]:
        sent: Counter[tuple[str, str]] = Counter()  # by satellite and kind
        for _, group in groupby(self.messages, lambda message: to_ms(message.time) // _PASS_MS):
            messages = list(group)
            packets = defaultdict[str, list[bytes]](list)
            for message in messages:
                sequence_count = _FIRST_SEQUENCE_COUNT + sent[message.satellite, message.kind]
                sent[message.satellite, message.kind] += 1
                packets[message.satellite].append(to_packet(message, sequence_count))
            for name, own in packets.items():
                yield _Dump(to_ms(messages[-1].time), name, own, is_housekeeping=False)

    def _housekeeping_dumps(self, satellite: str) -> Iterator[_Dump]:
        for _, group in groupby(
            self.housekeeping[satellite], lambda one: one.time_ms // _HOUSEKEEPING_PASS_MS
        ):
            packets = list(group)
            yield _Dump(packets[-1].time_ms, satellite, [one.data for one in packets], is_housekeeping=True)

    def _check(self, profile: LinkProfile) -> None:
        for name, satellite in self._satellites.items():
            if not all(layout.is_built_in for layout in satellite.layouts.values()):
                raise ConfigError(
                    f"{name} has layouts of its own, and the simulator writes only the built-in ones"
                )
            if profile.frame != "packets" and satellite.scid is None:
                raise ConfigError(f"{name} needs a scid to be sent in frames; or use --link packets")
            if profile.frame == "aos" and (satellite.scid or 0) > _HIGHEST_AOS_SPACECRAFT:
                raise ConfigError(f"{name}'s spacecraft id {satellite.scid} does not fit an AOS frame")


def _check_parts(faults: Iterable[SimulatedFault], most_parts: int) -> None:
    for fault in faults:
        if fault.part is not None and not 1 <= fault.part <= most_parts:
            raise ConfigError(f"the fault {fault.name} names channel or band {fault.part}, of {most_parts}")


def _link_faults(faults: Iterable[SimulatedFault]) -> LinkFaults:
    sizes: dict[str, Any] = {}
    for fault in faults:
        if fault.name == "frame-loss":  # the one that is not a count
            sizes["frame_loss"] = fault.size
        elif fault.name in LINK_FAULTS:
            sizes[fault.name.replace("-", "_")] = int(fault.size)
    return LinkFaults(**sizes)
