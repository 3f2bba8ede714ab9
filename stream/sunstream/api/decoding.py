"""A downlink to its messages."""

from collections.abc import Iterator
from os import PathLike

from sunstream.api.arguments import StationLike, WrongType, check_text, station_of
from sunstream.api.recordings import Recording, chunks_of
from sunstream.errors import SunstreamError
from sunstream.ingest.entries import runs_of
from sunstream.ingest.router import Router
from sunstream.link.decoded import DecodedPackets
from sunstream.link.profile import Link, LinkProfile
from sunstream.station.links import load_link
from sunstream_schemas.messages import Message
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import Packets


def decode(
    data: Recording,
    station: StationLike = None,
    *,
    link: str | PathLike[str] = "fy3",
    satellite: str | None = None,
    housekeeping: bool | None = None,
) -> Iterator[Message | Reject | Packets]:
    """The messages and rejects in a downlink, in the order heard.

    `data` is a recording's path, its bytes, a file opened in binary mode, or chunks of any size. With
    `housekeeping`, packets that give no message come too, in runs, for `calibrate` to make bins of. That is
    the default with a station file of your own.

    Iterating raises SunstreamError, with the likely cause, if the downlink held no frame or packet at all.
    """
    chunks = chunks_of(data)
    check_text(satellite=satellite)
    if not isinstance(link, str | PathLike):
        raise WrongType("link", "a profile's name, such as \"fy3\", or its file's path", link)
    profile = load_link(link)
    station = station_of(station)
    if housekeeping is None:
        housekeeping = not station.is_built_in
    is_packet_file = isinstance(profile, LinkProfile) and profile.frame == "packets"
    router = Router(station, satellite=satellite, packet_files=is_packet_file)
    name = str(data) if isinstance(data, str | PathLike) else None
    return _decoded(name, chunks, profile, router, housekeeping)


def _decoded(
    name: str | None, chunks: Iterator[bytes], link: Link, router: Router, housekeeping: bool
) -> Iterator[Message | Reject | Packets]:
    from sunstream.link.receiver import Receiver  # numba is slow to import

    receiver = Receiver(link, apids=router.apids, checks=router.checks)
    for chunk in chunks:
        yield from _records(receiver.feed(chunk).packets, router, housekeeping)
    last = receiver.finish(must_hold_data=True)
    yield from _records(last.packets, router, housekeeping)
    if last.failure:
        raise SunstreamError(f"{name}: {last.failure}" if name else last.failure)


def _records(
    packets: DecodedPackets, router: Router, housekeeping: bool
) -> Iterator[Message | Reject | Packets]:
    yield from router.read(packets)
    if housekeeping:
        for name, heard in router.by_satellite(packets).items():
            apids = {apid for each in router.station.satellites[name].instruments for apid in each.apids}
            yield from runs_of(name, heard[heard.has_apid(apids)])
