"""The commands that analyse what is published."""

import json
from typing import TYPE_CHECKING, TypeVar

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.cli.products import current
from sunstream.errors import SunstreamError
from sunstream.progress import stage

if TYPE_CHECKING:
    from collections.abc import Iterator

    from sunstream.engine.station import Station
    from sunstream.export.current import Selection
    from sunstream.ground.pointing import ChannelPointing
    from sunstream.ground.trend import BandTrend
    from sunstream.log.location import Location
    from sunstream_schemas.record import Record

R = TypeVar("R", bound="Record")


def trend(
    as_json: o.Json = False,
    plot: o.Plot = None,
    start: o.From = None,
    end: o.To = None,
    satellite: o.Satellite = None,
    config: o.Config = None,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
) -> None:
    """Fit a radiometer's pointing, and a diffuser's trend.

    It also fits how the diffuser monitor's signals depend on its temperature.
    """
    from sunstream.ground.pointing import pointing_keys
    from sunstream.ground.trend import plot_trends
    from sunstream.log.location import Location
    from sunstream.station.loading import load_station

    start_logging()
    location = Location.of(store, kafka, prefix)
    station = load_station(config)
    selection = o.selection(satellite, start, end)
    with stage("Fitting"):
        bands = _band_trends(location, station, selection)
        channels = _pointings(location, station, selection)
    if not bands and not channels:
        raise SunstreamError(
            f"{location} holds no unflagged diffuser record that matches, "
            "and none of a radiometer that the station file has on a fixed mount"
        )
    if plot:
        plot_trends(bands, channels, plot)
    if as_json:
        facts = {"bands": [each.facts() for each in bands], "channels": [each.facts() for each in channels]}
        print(json.dumps(facts, indent=2))
    else:
        print(*bands, *channels, *pointing_keys(channels), sep="\n")


def _records(location: "Location", kind: type[R], selection: "Selection") -> "Iterator[R]":
    import msgspec

    return map(msgspec.json.Decoder(kind).decode, current(location, kind.kind, selection))


def _band_trends(location: "Location", station: "Station", selection: "Selection") -> "list[BandTrend]":
    from sunstream.ground.trend import band_trends
    from sunstream.instruments.diffuser.instrument import DiffuserInstrument
    from sunstream_schemas.diffuser import Diffuser

    references_k = {
        each.name: diffuser.monitor.settings.reference_temperature_k
        for each in station.chosen(None)
        if (diffuser := each.find(DiffuserInstrument))
    }
    if selection.satellite in station.satellites:
        # Reading by its name would warn of a satellite that simply has no diffuser.
        of_all = _records(location, Diffuser, selection._replace(satellite=None))
        return band_trends(filter(selection.holds, of_all), references_k)
    return band_trends(_records(location, Diffuser, selection), references_k)


def _pointings(location: "Location", station: "Station", selection: "Selection") -> "list[ChannelPointing]":
    from sunstream.ground.pointing import channel_pointings, choose_records
    from sunstream.instruments.radiometer.instrument import RadiometerInstrument
    from sunstream_schemas.messages import Solar
    from sunstream_schemas.radiometer import Cavity, Tsi

    pointings = []
    for satellite in station.chosen(None):
        instrument = satellite.find(RadiometerInstrument)
        if instrument is None or selection.satellite not in (None, satellite.name):
            continue
        sim = instrument.radiometer.settings
        if sim.is_tracking:
            continue
        own = selection._replace(satellite=satellite.name)
        records = choose_records(_records(location, Tsi, own))
        if records:
            self_tests = _records(location, Cavity, o.selection(satellite.name, None, None))
            messages = _records(location, Solar, own)
            pointings += channel_pointings(satellite.name, sim, records, messages, self_tests)
    return pointings
