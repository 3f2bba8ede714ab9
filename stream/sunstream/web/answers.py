"""The parts of the API's answers that a report holds too. Their names are a public contract."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from sunstream.export.current import EVERYTHING, Selection
from sunstream.instruments.registry import VIEWS
from sunstream.physics.arrays import Bools, Ints
from sunstream.status.silence import state_of
from sunstream.status.verdict import Verdict, Workers, gravest_first, verdict
from sunstream.web.archive import Archive, SatelliteArchive
from sunstream.web.drawing import shown_charts
from sunstream.web.span import main_span
from sunstream.web.table import RecordTable
from sunstream_schemas.passes import Pass
from sunstream_schemas.station import SeriesNote
from sunstream_schemas.times import iso_time
from sunstream_schemas.topics import PRODUCT_KINDS

if TYPE_CHECKING:
    from sunstream.ingest.ingest import Ingest
    from sunstream.ingest.sources import Source

MAX_RESOLVED_ALERTS = 200
MAX_PASSES = 200


def satellites(archive: Archive) -> list[dict[str, Any]]:
    return [_satellite(name, held, archive.notes(name)) for name, held in archive.satellites.items()]


def alerts(archive: Archive) -> dict[str, Any]:
    every = [alert for held in archive.satellites.values() for alert in held.alerts]
    every.sort(key=lambda alert: (alert.ended or alert.started, alert.id), reverse=True)
    firing = [alert for alert in every if alert.status == "firing"]
    resolved = [alert for alert in every if alert.status == "resolved"]
    return {
        "firing": gravest_first(firing),
        "resolved": resolved[:MAX_RESOLVED_ALERTS],
        "resolved_total": len(resolved),
    }


def passes(archive: Archive, now_ms: int, selection: Selection = EVERYTHING) -> dict[str, Any]:
    """The latest first."""
    selected = [each for each in archive.passes.values() if is_selected(each, selection)]
    selected.sort(key=lambda each: (each.started, each.id), reverse=True)
    return {
        "passes": [
            {**msgspec.structs.asdict(each), "state": state_of(each, now_ms)}
            for each in selected[:MAX_PASSES]
        ],
        "total": len(selected),
    }


def is_selected(record: Pass, selection: Selection) -> bool:
    """A pass goes by when it was heard."""
    is_of_satellite = selection.satellite is None or selection.satellite in record.satellites
    return is_of_satellite and selection.start <= record.started < selection.end


def station_verdict(archive: Archive, now_ms: int, workers: Workers | None) -> Verdict:
    return verdict(
        now_ms,
        archive.hearings,
        archive.last_pass,
        archive.firing,
        workers,
        holds_records=bool(archive.satellites),
    )


def link(ingest: "Ingest | None") -> dict[str, Any] | None:
    """A copy of the counts. Call it on the thread that moves them."""
    if ingest is None:
        return None
    return {
        "sources": [_source(source) for source in ingest.sources],
        "duplicates": ingest.duplicates,
        "rejects": dict(ingest.rejects),
        "failures": list(map(_printable, ingest.failures)),
    }


def _satellite(name: str, held: SatelliteArchive, notes: Sequence[SeriesNote]) -> dict[str, Any]:
    moments_ms = _moments_ms(held)
    first_ms, last_ms = main_span(moments_ms)
    charts = [chart.id for kind in VIEWS for chart in shown_charts(held.table(kind))]
    return {
        "name": name,
        "records": {kind: sum(table.count for table in held.tables_of(kind)) for kind in PRODUCT_KINDS},
        "span": {"first": iso_time(int(moments_ms[0])), "last": iso_time(int(moments_ms[-1]))},
        "main_span": {"first": iso_time(first_ms), "last": iso_time(last_ms)},
        "charts": list(dict.fromkeys(charts)),
        "parameters": _parameters(held, notes),
    }


def _moments_ms(held: SatelliteArchive) -> Ints:
    """The distinct times of the measurements, or with none those of any record."""
    tables = list(held.tables.values())
    measured = [table for table in tables if table.kind in VIEWS and VIEWS[table.kind].part]
    times_ms: Ints = np.concatenate([table.points()["time_ms"].copy() for table in measured or tables])
    times_ms.sort(kind="stable")  # np.unique would not use the order that they already have
    is_new: Bools = np.append(True, np.diff(times_ms) > 0)
    return times_ms[is_new]


def _parameters(held: SatelliteArchive, notes: Sequence[SeriesNote]) -> list[dict[str, Any]]:
    """The named parts: first those that are firing, then the limited, the watched and the rest."""
    firing = {alert.parameter for alert in held.alerts if alert.status == "firing"}
    limited = {note.part for note in notes if note.low is not None or note.high is not None}
    watched = {note.part for note in notes if note.sensitivity}
    parameters = [
        {
            "kind": table.kind,
            "name": table.part,
            "unit": _unit(table),
            "firing": table.part in firing,
            "limited": table.part in limited,
            "watched": table.part in watched,
            "held_from": table.held_from,
        }
        for table in held.tables.values()
        if table.part is not None
    ]
    parameters.sort(
        key=lambda each: (not each["firing"], not each["limited"], not each["watched"], each["name"])
    )
    return parameters


def _unit(table: RecordTable) -> str:
    for chart in VIEWS[table.kind].charts:
        if chart.unit_field:
            return str(getattr(table.newest, chart.unit_field))
    return ""


def _source(source: "Source") -> dict[str, Any]:
    counts = source.counts
    return {
        "name": _printable(source.name),
        "live": source.live,
        "streams": source.streams,
        "last_frame": iso_time(int(source.last_frame_s * 1000)) if source.last_frame_s else None,
        "bytes": counts.bytes,
        "frames": counts.frames,
        "packets": counts.packets,
        "corrected_symbols": counts.corrected_symbols,
        "losses": {reason: count for reason, count in counts.losses.items() if count > 0},
        "refused_streams": source.refused_streams,
        "dropped_datagrams": source.dropped_datagrams,
    }


def _printable(text: str) -> str:
    """A file's name need not be UTF-8."""
    return text.encode(errors="replace").decode()
