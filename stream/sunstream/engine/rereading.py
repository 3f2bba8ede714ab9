"""Keeps one satellite's messages and rejects in step with its packets and its present layouts.

Suppose that a layout's time scale is mended. The log then holds each packet, and a message with the wrong
time. The worker passes over that message, reads the packet again, and publishes a message with the right one.

A *reading* is the message or reject that a layout made of one packet. It is *current* if the station file's
present layout made it, and *outdated* if another did.

- Of one packet's readings, the last on each topic holds. Only a current one is calibrated.
- A packet with no current reading is read again. The new reading replaces an outdated one on its own topic,
  and an outdated one on another topic is withdrawn.
- An outdated reading whose packet is not at hand stays, since the packet may be on its way.
- The worker reads the topics that it publishes to. Its own readings come back as *echoes*, which it skips.
- A replay calibrates most packets of a built-in layout straight from their bytes, which is far quicker than
  decoding their messages. Their messages are then only *awaited*, to know that the log has them.
- After the replay, packets are kept in memory only if an outdated reading of them may still arrive.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from sunstream.engine.bulk import read_in_bulk
from sunstream.engine.heading import Heading
from sunstream.engine.instrument import Heard
from sunstream.engine.ledger import Publication
from sunstream.engine.message_batch import MessageBatch
from sunstream.engine.nameless import NamelessMessages
from sunstream.engine.parser import read_packet
from sunstream.engine.rejections import RejectBudget
from sunstream.engine.station import Satellite
from sunstream.link.batch import PacketBatch
from sunstream_schemas.codec import decode, encode
from sunstream_schemas.messages import Message
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import digest
from sunstream_schemas.times import to_ms

Reading = Message | Reject


class _Echo(NamedTuple):
    kind: str
    packet: str
    is_withdrawn: bool

    @classmethod
    def of(cls, reading: Reading) -> "_Echo":
        assert reading.packet is not None
        return cls(reading.kind, reading.packet, _is_withdrawn(reading))


class _MessageTime(NamedTuple):
    kind: str
    time_ms: int


class Rereader:
    """Add the inputs, then `settle`. All that is added before the first `settle` is the replay."""

    def __init__(
        self,
        satellite: Satellite,
        calibrate: Callable[[Message, int], None],
        calibrate_batch: Callable[[MessageBatch], None],
    ) -> None:
        """Each message that counts goes either to `calibrate`, with its time, or to `calibrate_batch`."""
        self._satellite = satellite
        self._calibrate = calibrate
        self._calibrate_batch = calibrate_batch
        self._kinds = {message.kind for each in satellite.instruments for message in each.messages}
        self._is_replaying = True
        self._nameless = NamelessMessages()
        self._echoes: Counter[_Echo] = Counter()  # published, and not yet read back
        self._reject_budget = RejectBudget()
        self._heard: defaultdict[str, list[int]] | None = defaultdict(list)
        # All of these go by the packet's digest.
        self._packets: dict[str, bytes] = {}
        self._current_kind: dict[str, str] = {}
        self._awaited: dict[str, str | None] = {}  # the layout that the awaited message must name
        self._outdated = defaultdict[str, dict[str, bytes]](dict)  # by kind, those that still hold
        self._outdated_times = defaultdict[str, list[_MessageTime]](list)  # replaced ones too
        self._unsettled: dict[str, None] = {}  # a set, in order of arrival

    @property
    def awaits_echoes(self) -> bool:
        return bool(self._echoes)

    @property
    def awaits_packets(self) -> bool:
        """Whether an outdated reading still holds, because its packet is not at hand."""
        return any(self._outdated.values())

    @property
    def awaits_messages(self) -> bool:
        return bool(self._awaited)

    @property
    def needs_replay(self) -> bool:
        """Whether a message has been calibrated that should not have been. Consumers cannot forget one."""
        return self._nameless.is_wrongly_in_use

    def add_packets(self, packets: PacketBatch, layouts: str | None) -> None:
        """`layouts` is the digest of those with which they were ingested."""
        if layouts == self._satellite.layouts_digest and not self._is_replaying:
            return  # current readings come with them
        readable = packets[packets.has_apid(self._satellite.layouts)]
        by_name = {digest(packet): packet for packet in readable}
        awaited = self._calibrate_in_bulk(by_name) if self._is_replaying else {}
        self._packets |= by_name
        self._awaited |= awaited
        self._unsettled |= {name: None for name in by_name if name not in awaited}

    def take_awaited(self, kind: str, headings: Sequence[Heading]) -> bool:
        """If all these messages are awaited, that is all that need be done. If not, none is taken."""
        satellite = self._satellite.name
        layouts = {
            each.packet: each.layout
            for each in headings
            if each.satellite == satellite and not each.withdrawn
        }
        is_each_awaited = len(layouts) == len(headings) and layouts.items() <= self._awaited.items()
        if not is_each_awaited or {_kind_of(layout) for layout in set(layouts.values())} != {kind}:
            return False
        for name in layouts:
            del self._awaited[name]
        # Each is now the last reading on its topic.
        self._current_kind |= dict.fromkeys(layouts, kind)
        for name in layouts.keys() & self._outdated.keys():
            self._outdated[name].pop(kind, None)
        return True

    def add_message(self, message: Message, value: bytes, time_ms: int) -> None:
        if message.packet is None:
            if self._is_replaying:
                self._nameless.put_off(message, value)
            else:
                self._use_nameless(message, time_ms)
            return
        is_current = self._is_current(message)
        holds = not message.withdrawn
        self._note_as_last(message.packet, message.kind, value, is_current=is_current, holds=holds)
        if self._echoes and self._take_echo(message):
            return
        if not is_current:
            self._note_outdated(message, time_ms)
        elif not message.withdrawn:
            self._use_current(message, time_ms)

    def add_reject(self, reject: Reject, value: bytes) -> None:
        is_current = self._is_current(reject)
        holds = not _is_withdrawn(reject)
        assert reject.packet is not None
        self._note_as_last(reject.packet, reject.kind, value, is_current=is_current, holds=holds)
        if self._take_echo(reject):
            return
        if is_current and holds:
            self._reject_budget.spend(reject)

    def settle(self) -> Iterator[Publication]:
        """Read again what needs it, and give what must be published. Run it to its end."""
        unsettled = [name for name in self._unsettled | self._awaited if not self._is_settled(name)]
        self._unsettled = {}
        never_read = self._never_read(unsettled) if self._is_replaying else {}
        for name in unsettled:
            yield from self._settle_packet(name)
        if self._is_replaying:
            self._end_replay(keep=never_read)

    def heard(self) -> Heard:
        """The times that the log still has inputs for. Available until `forget_heard`."""
        assert self._heard is not None
        for times in self._heard.values():
            times.sort()
        return self._heard

    def forget_heard(self) -> None:
        self._heard = None

    def _calibrate_in_bulk(self, packets: dict[str, bytes]) -> dict[str, str | None]:
        """Those that the replay has met neither as packets nor as current readings. Gives their layouts."""
        layouts: dict[str, str | None] = {}
        names = [name for name in packets if name not in self._packets and name not in self._current_kind]
        unmet = PacketBatch.of([packets[name] for name in names])
        for rows, batch in read_in_bulk(unmet, self._satellite):
            layouts |= {names[row]: batch.model.layout for row in rows.tolist()}
            self._nameless.note_current_batch(batch)
            assert self._heard is not None
            self._heard[batch.model.kind] += batch.times_ms.tolist()
            self._calibrate_batch(batch)
        return layouts

    def _is_current(self, reading: Reading) -> bool:
        if reading.apid is None:
            return False
        layout = self._satellite.layouts.get(reading.apid)
        if layout is None or layout.digest != reading.layout:
            return False
        return reading.kind in (layout.message.kind, Reject.kind)  # or it was put on the wrong topic

    def _take_echo(self, reading: Reading) -> bool:
        """Whether this worker published it. If so, it is no longer awaited."""
        echo = _Echo.of(reading)
        could_be_ours = echo.is_withdrawn or self._is_current(reading)
        if not could_be_ours or echo not in self._echoes:
            return False
        self._echoes[echo] -= 1
        if not self._echoes[echo]:
            del self._echoes[echo]
        return True

    def _note_as_last(self, name: str, kind: str, value: bytes, *, is_current: bool, holds: bool) -> None:
        """A reading replaces whatever its topic said of its packet before."""
        if name in self._outdated:
            self._outdated[name].pop(kind, None)
        if holds and is_current:
            if self._is_replaying or name in self._packets:
                self._current_kind[name] = kind
            return
        if self._current_kind.get(name) == kind:
            del self._current_kind[name]
        if holds:
            self._outdated[name][kind] = value
        self._unsettled[name] = None

    def _note_outdated(self, message: Message, time_ms: int) -> None:
        """Products of this time may go, unless the packet is needed and has been lost."""
        assert message.packet is not None
        self._nameless.note_outdated(message, time_ms)
        if message.apid in self._satellite.layouts:
            self._outdated_times[message.packet].append(_MessageTime(message.kind, time_ms))
        else:
            self._hear(message.kind, time_ms)

    def _is_settled(self, name: str) -> bool:
        return name in self._current_kind and name not in self._outdated and name not in self._outdated_times

    def _settle_packet(self, name: str) -> Iterator[Publication]:
        packet = self._packets.get(name)
        outdated = self._outdated.pop(name, {})
        if packet is not None:
            for earlier in self._outdated_times.pop(name, ()):
                self._hear(earlier.kind, earlier.time_ms)
            if name not in self._current_kind:
                yield from self._read_again(name, packet, outdated)
        for kind, value in outdated.items():
            reading = decode(kind, value)
            assert isinstance(reading, Reading)
            if packet is None and reading.apid in self._satellite.layouts:
                self._outdated[name][kind] = value  # its packet may yet come
            elif self._has_instrument(reading):
                yield self._publish(_withdrawn(reading))

    def _read_again(self, name: str, packet: bytes, outdated: dict[str, bytes]) -> Iterator[Publication]:
        """The reading that the new one replaces is taken out of `outdated`."""
        reading = read_packet(packet, self._satellite)
        if isinstance(reading, Message):
            if name not in self._awaited:  # or it has been calibrated already
                self._use_current(reading, to_ms(reading.time))
        elif not self._reject_budget.spend(reading) and reading.kind not in outdated:
            return
        outdated.pop(reading.kind, None)
        self._current_kind[name] = reading.kind
        yield self._publish(reading)

    def _has_instrument(self, reading: Reading) -> bool:
        """An instrument's readings stay as they are while the station file leaves it out."""
        return _kind_of(reading.layout or "") in self._kinds

    def _publish(self, reading: Reading) -> Publication:
        self._echoes[_Echo.of(reading)] += 1
        key = reading.id if isinstance(reading, Reject) else reading.satellite
        return Publication(reading.kind, key, encode(reading))

    def _never_read(self, unsettled: list[str]) -> dict[str, bytes]:
        """Ingest stores a packet before its reading, so an outdated reading of these may still arrive."""
        return {
            name: self._packets[name]
            for name in unsettled
            if name in self._packets and name not in self._current_kind and name not in self._outdated
        }

    def _end_replay(self, keep: dict[str, bytes]) -> None:
        self._is_replaying = False
        self._awaited = {}
        self._packets = keep
        self._current_kind = {name: self._current_kind[name] for name in keep if name in self._current_kind}
        for message, time_ms in self._nameless.take_put_off():
            self._use_nameless(message, time_ms)

    def _use_current(self, message: Message, time_ms: int) -> None:
        self._nameless.note_current(message, time_ms)
        self._hear(message.kind, time_ms)
        self._calibrate(message, time_ms)

    def _use_nameless(self, message: Message, time_ms: int) -> None:
        if self._nameless.admit(message, time_ms):
            self._hear(message.kind, time_ms)
            self._calibrate(message, time_ms)
        elif self._nameless.has_successor(message, time_ms):
            self._hear(message.kind, time_ms)  # nothing is lost, so the products of its time may go

    def _hear(self, kind: str, time_ms: int) -> None:
        if self._heard is not None:
            self._heard[kind].append(time_ms)


def _kind_of(layout: str) -> str:
    """A layout's digest is KIND/HASH."""
    return layout.partition("/")[0]


def _is_withdrawn(reading: Reading) -> bool:
    if isinstance(reading, Reject):
        return reading.status == "retracted"
    return reading.withdrawn


def _withdrawn(reading: Reading) -> Reading:
    if isinstance(reading, Reject):
        return replace(reading, status="retracted")
    return replace(reading, withdrawn=True)
