"""The page as one file.

It holds every selected measurement, so it zooms as the live page does. Bins are merged until they fit.
"""

import asyncio
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sunstream.export.current import EVERYTHING, Selection
from sunstream.files.atomic import whole_file
from sunstream.log.counting import read_with_progress
from sunstream.log.location import Location
from sunstream.progress import stage
from sunstream.status.clock import wall_clock_ms
from sunstream.web import answers
from sunstream.web.archive import Archive, named_part
from sunstream.web.document import report_page
from sunstream.web.drawing import Drawing, overlaps
from sunstream.web.follower import FOLLOWED_KINDS, gathered, with_stations
from sunstream.web.guides import HISTORY_MS
from sunstream.web.shares import Demand, fair_share
from sunstream_schemas.alerts import Alert
from sunstream_schemas.codec import encode
from sunstream_schemas.passes import Pass
from sunstream_schemas.radiometer import Tsi
from sunstream_schemas.times import iso_time, to_ms

if TYPE_CHECKING:
    from sunstream.ingest.ingest import Ingest

MAX_BINS = 200_000  # of all the named parts together

_FEWEST_BINS = 20  # of one part, however many parts there are
_NOTED_WEIGHT = 10  # a limited or watched part has this many shares of the bins, and any other has one
_YEAR_1_MS = to_ms("0001-01-01")


@dataclass(frozen=True)
class Scope:
    """What a report is to hold."""

    selection: Selection
    parameters: Sequence[str] = ()  # names or patterns; with none, every parameter

    def holds(self, record: Any) -> bool:
        if isinstance(record, Pass):
            return self._holds_pass(record)
        if self.selection.satellite not in (None, record.satellite):
            return False
        if isinstance(record, Alert):
            return overlaps(record, self.selection)
        return self.selection.holds(record) and self._holds_part(named_part(record))

    def _holds_pass(self, record: Pass) -> bool:
        """One that was heard within the selection, or that brought packets of it."""
        if answers.is_selected(record, self.selection):
            return True
        if record.first_packet_time is None or record.last_packet_time is None:
            return False
        if self.selection.satellite not in (None, *record.satellites):
            return False
        return (
            record.first_packet_time < self.selection.end and record.last_packet_time >= self.selection.start
        )

    def _holds_part(self, part: str | None) -> bool:
        if part is None or not self.parameters:
            return True
        return any(part_matches(part, pattern) for pattern in self.parameters)


def part_matches(part: str, pattern: str) -> bool:
    return part == pattern or fnmatchcase(part, pattern)


def write_report(
    path: Path,
    location: Location,
    selection: Selection = EVERYTHING,
    ingest: "Ingest | None" = None,
    note: str = "",
    parameters: Sequence[str] = (),
) -> Archive:
    """Returns what the report holds. Only an `ingest` of this process knows of the link."""
    with whole_file(path) as draft, stage("Making the report"):
        scope = Scope(selection, parameters)
        archive = asyncio.run(_read(location, scope))
        history = archive
        if selection.start != EVERYTHING.start:
            history = asyncio.run(_read_history(location, scope, archive))
        share = _share_of_bins(archive)
        now_ms = wall_clock_ms()
        # A selection leaves out passes and alerts, so it cannot tell whether all is well.
        verdict = answers.station_verdict(archive, now_ms, None) if selection == EVERYTHING else None
        report = {
            "note": note,
            "status": {
                "time": iso_time(now_ms),
                "revision": "report",
                "problem": None,
                "unreadable_records": archive.unreadable,
                "link": answers.link(ingest),
                "verdict": verdict,
            },
            "selection": {
                "satellite": selection.satellite,
                "from": selection.start or None,
                "to": None if selection.end == EVERYTHING.end else selection.end,
            },
            "satellites": answers.satellites(archive),
            "alerts": answers.alerts(archive),
            "passes": answers.passes(archive, now_ms),
            "contents": [_contents(name, archive, history, selection, share) for name in archive.satellites],
        }
        draft.write_text(report_page(report), encoding="utf-8", newline="")
    return archive


async def _read(location: Location, scope: Scope) -> Archive:
    async with location.reader() as log:
        archive = await with_stations(Archive(), log)
        async for entries in gathered(read_with_progress(log, FOLLOWED_KINDS)):
            archive = archive.updated(entries, scope.holds)
    return archive


async def _read_history(location: Location, scope: Scope, archive: Archive) -> Archive:
    """The watched series, from far enough before the report's start to give their expected bands."""
    watched = {
        (name, note.kind, note.part if isinstance(note.part, str) else None)
        for name in archive.satellites
        for note in archive.notes(name)
        if note.sensitivity
    }
    start = iso_time(max(to_ms(scope.selection.start) - HISTORY_MS, _YEAR_1_MS))
    longer = Scope(scope.selection._replace(start=start), scope.parameters)

    def is_wanted(record: Any) -> bool:
        return (record.satellite, record.kind, named_part(record)) in watched and longer.holds(record)

    history = Archive()
    if watched:
        async with location.reader() as log:
            async for entries in read_with_progress(log, sorted({kind for _, kind, _ in watched})):
                history = history.updated(entries, is_wanted)
    return history


def _demands(archive: Archive, satellite: str) -> dict[str, Demand]:
    noted = {note.part for note in archive.notes(satellite)}
    return {
        table.part: Demand(table.count, _NOTED_WEIGHT if table.part in noted else 1)
        for table in archive.satellites[satellite].tables.values()
        if table.part is not None
    }


def _share_of_bins(archive: Archive) -> float:
    demands = [demand for name in archive.satellites for demand in _demands(archive, name).values()]
    return min(fair_share(demands, MAX_BINS), MAX_BINS)


def _contents(
    satellite: str, archive: Archive, history: Archive, selection: Selection, share: float
) -> dict[str, Any]:
    """Each piece is deflated by itself, and the page unpacks only those that it shows."""
    held = archive.satellites[satellite]
    drawing = Drawing(held, archive.notes(satellite), selection, history.satellites.get(satellite))
    parts = []
    for part, demand in _demands(archive, satellite).items():
        most_bins = max(int(share * demand.weight), _FEWEST_BINS)
        parts.append(
            {"name": part, "drawing": _deflated(drawing.answer(part, thin=False, most_bins=most_bins))}
        )
    return {
        "name": satellite,
        "drawing": _deflated(drawing.answer(thin=False, most_bins=MAX_BINS)),
        "parts": parts,
        "measurements": {date: block.packed for date, block in held.table(Tsi.kind).blocks.items()},
    }


def _deflated(answer: object) -> bytes:
    return zlib.compress(encode(answer))
