"""The command that leads from a recording and an XTCE file to a station file."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.errors import ConfigError, SunstreamError
from sunstream.progress import stage

if TYPE_CHECKING:
    from sunstream.instruments.housekeeping.survey import ApidSurvey
    from sunstream.link.counts import LinkCounts

_BATCH_BYTES = 1 << 20


def parameters(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A recording (.gz too), or - for standard input.")
    ],
    xtce: Annotated[Path, typer.Option("--xtce", metavar="XML", help="The mission's XTCE file.")],
    apid: Annotated[int | None, typer.Option(min=0, max=2046, metavar="N", help="This APID alone.")] = None,
    container: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The root container, where the file leaves it in doubt."),
    ] = None,
    link: o.Link = "packets",
    satellite: Annotated[
        str, typer.Option(metavar="NAME", help="Its name in the section that is printed.")
    ] = "SATELLITE",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write every sample: .csv, .xlsx, .parquet..."),
    ] = None,
) -> None:
    """List a recording's parameters, by an XTCE file.

    Below the list, it prints a station file to start from.
    """
    import tempfile

    from sunstream.export.samples import samples_format
    from sunstream.instruments.housekeeping.survey import ApidSurvey
    from sunstream.instruments.housekeeping.xtce.containers import UndefinedApid
    from sunstream.instruments.housekeeping.xtce.definition import XtceDefinition
    from sunstream.instruments.housekeeping.xtce.document import Document

    start_logging()
    if not xtce.is_file():
        raise ConfigError(f"there is no file {xtce}")
    if output and output.resolve() in (Path(file).resolve(), xtce.resolve()):
        raise ConfigError(f"--output {output} is one of the files to be read")
    if output:
        samples_format(output)  # a wrong name is refused before the recording is read
    document = Document(xtce)
    with tempfile.TemporaryFile() as packets:
        counts = _copy_packets(file, link, apid, packets)
        heard = {each: n for each, n in sorted(counts.packets_by_apid.items()) if n}
        if apid is not None and apid not in heard:
            raise SunstreamError(f"{file} has no packet of APID {apid}, only of {_listed(heard)}")
        wanted = list(heard) if apid is None else [apid]
        surveys = {}
        problems = {}
        for each in wanted:
            try:
                surveys[each] = ApidSurvey(each, XtceDefinition(document, each, container))
            except UndefinedApid:
                continue
            except ConfigError as error:
                problems[each] = error
        if problems and not surveys:
            raise problems[min(problems)]
        if not surveys:
            raise ConfigError(f"{xtce} has no container for APID {_listed(wanted)}")
        for batch in _batches(packets, "Surveying"):
            for each, places in _places_by_apid(batch, surveys).items():
                surveys[each].add([batch[place] for place in places])
        if output:
            _write_samples(packets, surveys, output)
    for each, count in heard.items():
        if each in problems:
            print(f"# APID {each}: {' '.join(str(problems[each]).split())}", end="\n\n")
        elif apid in (None, each):
            print("\n".join(_listing(each, count, surveys.get(each))), end="\n\n")
    print("\n".join(_station_file(surveys, counts, satellite, xtce, container)))


def _listed(apids: Iterable[int]) -> str:
    return ", ".join(map(str, apids)) or "none"


def _copy_packets(file: str, link: str, apid: int | None, out: IO[bytes]) -> "LinkCounts":
    """A recording may be a pipe, and its packets are gone through twice."""
    import asyncio
    from collections.abc import Callable

    from sunstream.ingest.one_file import read_one_file
    from sunstream.ingest.reception import receive
    from sunstream.ingest.sources import Source
    from sunstream.ingest.streams import Chunks
    from sunstream.link.receiver import Receiver, Reception
    from sunstream.station.links import load_link

    receiver = Receiver(load_link(link))

    async def take(step: Callable[[], Reception]) -> Reception:
        reception = step()
        out.writelines(packet.data for packet in reception.packets if apid in (None, packet.apid))
        return reception

    async def consume(source: Source, name: str, chunks: Chunks) -> None:
        await receive(name, chunks, receiver, take, lambda: True)

    asyncio.run(read_one_file(file, consume))
    return receiver.counts


def _batches(packets: IO[bytes], purpose: str) -> Iterator[list[bytes]]:
    """The file's packets from its start. `purpose` labels the progress."""
    from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

    size_bytes = packets.seek(0, os.SEEK_END)
    packets.seek(0)
    batch = []
    batch_bytes = 0
    with stage(purpose, size_bytes) as reading:
        while header := packets.read(PRIMARY_HEADER_BYTES):
            data_length = int.from_bytes(header[-2:]) + 1
            packet = header + packets.read(data_length)
            batch.append(packet)
            batch_bytes += len(packet)
            if batch_bytes >= _BATCH_BYTES:
                yield batch
                reading.done += batch_bytes
                batch = []
                batch_bytes = 0
        yield batch


def _places_by_apid(batch: list[bytes], surveys: "dict[int, ApidSurvey]") -> dict[int, list[int]]:
    """Where in the batch each surveyed APID's packets are."""
    from sunstream_schemas.runs import apid_of

    places = defaultdict[int, list[int]](list)
    for place, apid in enumerate(map(apid_of, batch)):
        if apid in surveys:
            places[apid].append(place)
    return places


def _write_samples(packets: IO[bytes], surveys: "dict[int, ApidSurvey]", path: Path) -> None:
    """A row for each packet, in the order heard, and a column for each number."""
    from sunstream.export.samples import write_samples

    names = list(dict.fromkeys(name for survey in surveys.values() for name in survey.ranges))

    rows = (row for batch in _batches(packets, "Writing") for row in _sample_rows(batch, surveys, names))
    packet_apid = "packet_apid" if "apid" in names else "apid"
    write_samples([packet_apid, *names], rows, path)


def _sample_rows(
    batch: list[bytes], surveys: "dict[int, ApidSurvey]", names: list[str]
) -> list[list[float | None]]:
    rows_by_place: dict[int, list[float | None]] = {}
    for apid, places in _places_by_apid(batch, surveys).items():
        columns = surveys[apid].columns([batch[place] for place in places])
        values = {name: column.values.tolist() for name, column in columns.items()}
        for index, place in enumerate(places):
            cells = [_cell(values[name][index]) if name in values else None for name in names]
            rows_by_place[place] = [apid, *cells]
    return [rows_by_place[place] for place in sorted(rows_by_place)]


def _cell(value: float) -> float | None:
    if math.isnan(value):
        return None
    if value.is_integer() and abs(value) <= 2**53:  # beyond that, a float's digits are not all known
        return int(value)
    return value


def _listing(apid: int, count: int, survey: "ApidSurvey | None") -> list[str]:
    """As comments, so that all that is printed is a station file."""
    from sunstream.files.text import printable

    noun = "packet" if count == 1 else "packets"
    heading = f"# APID {apid}: {count:,} {noun}"
    if survey is None:
        return [f"{heading}, which the XTCE file does not describe"]
    lines = [f"{heading}, as {', '.join(map(printable, survey.definition.containers))}"]
    lines += [f"#   dropped: {n:,} {reason}" for reason, n in sorted(survey.dropped.items()) if n]
    defined = survey.definition.parameters.values()
    name_width = max((len(printable(each.name)) for each in defined), default=0)
    unit_width = max((len(printable(each.unit)) for each in defined), default=0)
    for each in defined:
        seen = survey.ranges.get(each.name)
        if each.kind != "number":
            note = f"({each.kind})"
        elif seen is None:
            note = f"not supported: {' '.join(map(printable, str(each.unsupported).split()))}"
        elif seen.n:
            note = f"{seen.lowest:.10g} to {seen.highest:.10g}"
        else:
            note = "no value"
        lines.append(
            f"#   {printable(each.name):<{name_width}}  {printable(each.unit):<{unit_width}}  {note}"
        )
    return lines


def _station_file(
    surveys: "dict[int, ApidSurvey]", counts: "LinkCounts", satellite: str, xtce: Path, container: str | None
) -> list[str]:
    import re

    from sunstream.instruments.housekeeping.starter import quoted, starter_section

    key = satellite if re.fullmatch(r"[A-Za-z0-9_-]+", satellite) else quoted(satellite)
    lines = [f"[satellites.{key}]"]
    senders: Counter[int | None] = Counter()
    for (spacecraft, apid), count in counts.packets_by_origin.items():
        if apid in surveys:
            senders[spacecraft] += count
    [(scid, _)] = senders.most_common(1)
    if scid is not None:
        lines.append(f"scid = {scid}")
    sections = [starter_section(each, key, xtce.resolve().as_posix(), container) for each in surveys.values()]
    if not any(sections):
        return [
            "# These packets give no number beside their header and time, so there is no section to print."
        ]
    for section in filter(None, sections):
        lines += ["", *section]
    return lines
