"""Makes a stream's `passes` records. It does no I/O, and is told the time.

- A file is one pass, whatever it holds.
- A live stream's pass ends with the stream, after QUIET_S without a frame, or after an hour. So a demodulator
  that stays connected for weeks still gives one record for each time that the satellite goes over.
- An open pass is recorded at once, and then ever more rarely.
"""

import secrets
import socket
from dataclasses import dataclass, field
from typing import Literal

from sunstream.ingest.contents import Contents
from sunstream.ingest.recording import FileVersion, Recording, printable
from sunstream.link.counts import LinkCounts
from sunstream.status.silence import QUIET_S
from sunstream_schemas.passes import Pass
from sunstream_schemas.times import iso_time, to_ms

LONGEST_S = 3600.0
_SOONEST_S = 1.0  # between two records of one open pass
_SLIGHT_BYTES = 4096  # fewer, with no frame in them, are a port scan or a health check


@dataclass
class _Tally:
    """One pass so far."""

    id: str
    started_s: float
    ended_s: float  # its last frame; its last bytes while it has had none
    counts: LinkCounts = field(default_factory=LinkCounts)
    contents: Contents = field(default_factory=Contents)
    warnings: list[str] = field(default_factory=list)
    recorded_s: float | None = None
    has_news: bool = False


class PassRecorder:
    def __init__(self, name: str, recording: Recording | None, decoding: str) -> None:
        """A live stream has no `recording`. `decoding` is a digest of the link and the kept APIDs."""
        self._name = name
        self._recording = recording
        self._decoding = decoding
        self._tally: _Tally | None = None
        self._last_bytes_s: float | None = None

    def add(self, counts: LinkCounts, contents: Contents, warnings: tuple[str, ...], now_s: float) -> None:
        if self._tally is None and self._begins_a_pass(counts, now_s):
            self._tally = self._new_tally(now_s)
        if counts.bytes:
            self._last_bytes_s = now_s
        tally = self._tally
        if tally is None:
            return
        tally.counts.add(counts)
        tally.contents.add(contents)
        tally.warnings += warnings
        tally.has_news = True
        if _holds_data(counts) or (counts.bytes and not _holds_data(tally.counts)):
            tally.ended_s = max(tally.ended_s, now_s)

    def due(self, now_s: float) -> Pass | None:
        """The record to publish now, if any. Ask after each `add`, and about once a second."""
        tally = self._tally
        if tally is None:
            return None
        if self._recording is None and _is_over(tally, now_s):
            return self.finish(now_s)
        if not tally.has_news or _is_slight(tally.counts):
            return None
        if tally.recorded_s is not None:
            pause_s = min(max(tally.recorded_s - tally.started_s, _SOONEST_S), QUIET_S)
            if now_s - tally.recorded_s < pause_s:
                return None
        tally.recorded_s = now_s
        tally.has_news = False
        return self._record(tally, "open")

    def finish(self, now_s: float, error: str | None = None, *, is_whole: bool = True) -> Pass | None:
        """The pass's last record. A file that has not been read whole stays open."""
        tally = self._tally
        self._tally = None
        if error:
            error = error.removeprefix(f"{self._name}: ")
            return self._record(tally or self._new_tally(now_s), "failed", error)
        if tally is None or _is_slight(tally.counts):
            return None
        if self._recording and not is_whole:
            return self._record(tally, "open")
        if not _holds_data(tally.counts):
            return self._record(tally, "failed", "no frame or packet found")
        return self._record(tally, "closed")

    def _begins_a_pass(self, counts: LinkCounts, now_s: float) -> bool:
        """Noise that goes on after a pass is no new pass."""
        was_silent = self._last_bytes_s is None or now_s - self._last_bytes_s > QUIET_S
        return _holds_data(counts) or (counts.bytes > 0 and was_silent)

    def _new_tally(self, now_s: float) -> _Tally:
        pass_id = self._recording.pass_id if self._recording else secrets.token_hex(12)
        return _Tally(pass_id, started_s=now_s, ended_s=now_s)

    def _record(
        self, tally: _Tally, status: Literal["open", "closed", "failed"], error: str | None = None
    ) -> Pass:
        counts = tally.counts
        contents = tally.contents
        record = Pass(
            id=tally.id,
            source=printable(self._name),
            host=printable(socket.gethostname()),
            status=status,
            started=iso_time(int(tally.started_s * 1000)),
            ended=iso_time(int(tally.ended_s * 1000)),
            satellites=tuple(sorted(contents.satellites)),
            first_packet_time=contents.first_time,
            last_packet_time=contents.last_time,
            bytes=counts.bytes,
            frames=counts.frames,
            idle_frames=counts.idle_frames,
            corrected_symbols=counts.corrected_symbols,
            uncorrectable_frames=counts.uncorrectable_frames,
            missing_frames=counts.missing_frames,
            packets=counts.packets,
            lost_packets=sum(n for reason, n in counts.losses.items() if reason.endswith("_packet")),
            kept_packets=contents.packets,
            rejects=contents.rejects,
            warning="; ".join(tally.warnings) or None,
            error=printable(error) if error else None,
        )
        if self._recording:
            self._describe_file(record, self._recording)
        return record

    def _describe_file(self, record: Pass, recording: Recording) -> None:
        record.source = recording.version.path
        earlier = recording.earlier
        if earlier and FileVersion.in_pass(earlier) == recording.version:
            # The same bytes are read again. They were heard when they were first read.
            record.started = earlier.started
            record.ended = earlier.ended
        elif earlier and to_ms(record.started) - to_ms(earlier.ended) < QUIET_S * 1000:
            record.started = min(record.started, earlier.started)
        record.file_bytes = recording.version.size_bytes
        record.file_modified = recording.version.modified
        record.file_tail = recording.tail
        if recording.is_readable:
            record.decoding = self._decoding


def _is_over(tally: _Tally, now_s: float) -> bool:
    last_frame_s = tally.ended_s if _holds_data(tally.counts) else tally.started_s
    return now_s - last_frame_s > QUIET_S or now_s - tally.started_s > LONGEST_S


def _holds_data(counts: LinkCounts) -> bool:
    return bool(counts.frames or counts.packets)


def _is_slight(counts: LinkCounts) -> bool:
    return counts.bytes < _SLIGHT_BYTES and not _holds_data(counts)
