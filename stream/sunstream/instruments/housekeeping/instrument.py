"""Housekeeping, as the registry knows it."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sunstream.engine.dates import Exclusions
from sunstream.engine.instrument import Consumer, Instrument
from sunstream.instruments.exclusions import load_exclusions
from sunstream.instruments.housekeeping import views
from sunstream.instruments.housekeeping.loading import load_sections
from sunstream.instruments.housekeeping.plan import ChosenParameter, PacketSource
from sunstream.instruments.housekeeping.settings import HousekeepingSettings
from sunstream.instruments.loading import Registration, SatelliteSection
from sunstream.link.batch import PacketBatch
from sunstream.physics.arrays import Floats
from sunstream_schemas.housekeeping import Housekeeping
from sunstream_schemas.station import PacketClock, SeriesNote

_MOST_NAMED = 5


@dataclass(frozen=True)
class HousekeepingInstrument(Instrument):
    key = "housekeeping"
    products = (views.BINS,)
    rule_names = views.RULE_NAMES

    sources: Sequence[PacketSource]
    parameters: Mapping[str, ChosenParameter]
    exclusions: Exclusions

    @property
    def apids(self) -> set[int]:
        return {source.apid for source in self.sources}

    def consumer(self, satellite: str, tally: Counter[str]) -> Consumer:
        from sunstream.instruments.housekeeping.consumer import HousekeepingConsumer  # only workers need it

        return HousekeepingConsumer(satellite, self.sources, self.parameters, self.exclusions, tally)

    def packet_times_ms(self, apid: int, packets: Sequence[bytes]) -> Floats:
        return self._first_source(apid).read(PacketBatch.of(packets), times_only=True).times_ms

    def clocks(self) -> list[PacketClock]:
        clocks = [self._first_source(apid).clock.as_data(apid) for apid in sorted(self.apids)]
        return [clock for clock in clocks if clock]

    def series(self) -> list[SeriesNote]:
        return [_note(each) for each in self.parameters.values() if each.limits or each.drift_sensitivity]

    def facts(self) -> list[str]:
        return [fact for source in self.sources for fact in self._facts_of(source)]

    def _first_source(self, apid: int) -> PacketSource:
        return next(source for source in self.sources if source.apid == apid)

    def _facts_of(self, source: PacketSource) -> list[str]:
        chosen = [self.parameters[name] for name in source.names.values()]
        limited = sum(each.limits is not None for each in chosen)
        watched = sum(each.drift_sensitivity is not None for each in chosen)
        facts = [
            f"APID {source.apid} housekeeping in bins of {chosen[0].bin_ms / 1000:g} s",
            f"parameters: {len(chosen):,} chosen, {limited:,} with limits, {watched:,} watched for drift",
        ]
        unsupported = [each for each in source.definition.parameters.values() if each.unsupported]
        facts += [f"{each.name} is not supported ({each.unsupported})" for each in unsupported[:_MOST_NAMED]]
        if len(unsupported) > _MOST_NAMED:
            facts.append(f"`sunstream parameters` names {len(unsupported) - _MOST_NAMED:,} more like it")
        return facts


def _note(parameter: ChosenParameter) -> SeriesNote:
    return SeriesNote(
        kind=Housekeeping.kind,
        field="mean",
        part=parameter.name,
        low=parameter.low,
        high=parameter.high,
        sensitivity=parameter.drift_sensitivity,
    )


def _load(sections: Sequence[HousekeepingSettings], satellite: SatelliteSection) -> HousekeepingInstrument:
    sources, parameters = load_sections(sections, satellite)
    # An exclusion that names a channel is another instrument's.
    dated = load_exclusions(satellite, HousekeepingInstrument.key, parts=sys.maxsize)
    exclusions = Exclusions(dated.launched_ms, [span for span in dated.spans if span.part is None])
    return HousekeepingInstrument(sources, parameters, exclusions)


HOUSEKEEPING = Registration(HousekeepingInstrument, tuple[HousekeepingSettings, ...], _load)
