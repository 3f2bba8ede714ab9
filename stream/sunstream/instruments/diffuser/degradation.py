"""Events to `diffuser` records: H is an event's diffuser-to-Sun ratio over the reference event's (Wang 9)."""

from collections import Counter
from collections.abc import Iterable, Iterator
from math import hypot, isfinite, nan

from sunstream.engine.changes import Change, Gone, rounded
from sunstream.engine.dates import Eras, Exclusions
from sunstream.instruments.diffuser.events import Assembler
from sunstream.instruments.diffuser.reference import ReferenceChoice
from sunstream.instruments.diffuser.settings import DiffuserMonitor, SdrdmSection
from sunstream.instruments.diffuser.summary import EventSummary, summarise
from sunstream.physics.diffuser import budget_percent, radiance_w_m2_sr_um
from sunstream_schemas.diffuser import Diffuser
from sunstream_schemas.messages import Sdrdm
from sunstream_schemas.times import iso_time

_LOWEST_PLAUSIBLE_H = 0.2
_HIGHEST_PLAUSIBLE_H = 1.1


class DegradationConsumer:
    """A band is given by its `index`, from 0. Records and station files number the bands from 1."""

    def __init__(
        self, satellite: str, eras: Eras[DiffuserMonitor], exclusions: Exclusions, tally: Counter[str]
    ) -> None:
        settings = eras.values[0].settings
        self._satellite = satellite
        self._eras = eras
        self._exclusions = exclusions
        self._assembler = Assembler(tally)
        self._events: dict[int, list[EventSummary]] = {}  # by number, which wraps
        self._earliest_reference_ms = settings.start_ms("reference_event")
        self._choices = [ReferenceChoice() for _ in settings.bands]

    def add(self, message: Sdrdm, time_ms: int) -> None:
        self._assembler.add(message, time_ms)

    def update(self) -> Iterator[Change]:
        """The records of the events that have changed; and all of a band's, if its reference has."""
        old: list[EventSummary] = []
        new: list[EventSummary] = []
        for number, events in self._assembler.update().items():
            old += self._events.get(number, ())
            self._events[number] = [summarise(event, self._eras.at(event.time_ms)) for event in events]
            new += self._events[number]

        for index, choice in enumerate(self._choices):
            gone = {self._id(event, index) for event in old} - {self._id(event, index) for event in new}
            for record_id in sorted(gone):
                yield Gone(Diffuser.kind, record_id)
            earlier_reference = choice.reference
            choice.replace(self._eligible(old, index), self._eligible(new, index))
            stale = new
            if choice.reference is not earlier_reference:
                stale = [event for events in self._events.values() for event in events]
            for event in sorted(stale):
                yield self._record(event, index)

    def _eligible(self, events: Iterable[EventSummary], index: int) -> list[EventSummary]:
        """Those that may be the reference. One with any flag would pass its fault on to every other."""
        late_enough = [event for event in events if event.time_ms >= self._earliest_reference_ms]
        return [event for event in late_enough if not self._own_flags(event, index)]

    def _own_flags(self, event: EventSummary, index: int) -> set[str]:
        """Those that do not depend on the reference."""
        flags = set(event.bands[index].flags)
        if event.conflict:
            flags.add("conflict")
        if self._exclusions.reason(event.time_ms, index + 1) is not None:
            flags.add("excluded")
        if event.time_ms < self._exclusions.launched_ms:
            flags.add("before_launch")
        return flags

    def _id(self, event: EventSummary, index: int) -> str:
        return f"{self._satellite}/{index + 1}/{iso_time(event.time_ms)}/{event.number}"

    def _record(self, event: EventSummary, index: int) -> Diffuser:
        monitor = self._eras.at(event.time_ms)
        signals = event.bands[index]
        flags = self._own_flags(event, index)

        reference = self._choices[index].reference
        if reference is None:
            flags.add("no_reference")
            degradation = nan
            reference_noise = nan
            reference_time = None
        else:
            degradation = signals.ratio / reference.bands[index].ratio
            reference_noise = reference.bands[index].relative_noise
            reference_time = iso_time(reference.time_ms)
        if isfinite(degradation) and not _LOWEST_PLAUSIBLE_H < degradation < _HIGHEST_PLAUSIBLE_H:
            flags.add("implausible")
        systematic = _systematic_percent(monitor.settings, index) / 100
        relative_uncertainty = hypot(systematic, signals.relative_noise, reference_noise)

        radiance = nan
        if monitor.band_irradiances_w_m2_um:
            irradiance = monitor.band_irradiances_w_m2_um[index]
            radiance = radiance_w_m2_sr_um(irradiance, degradation, signals.diffuser_view, event.r2_au2)
        return Diffuser(
            id=self._id(event, index),
            satellite=self._satellite,
            band=index + 1,
            time=iso_time(event.time_ms),
            status="final" if event.is_complete and reference else "provisional",
            flags=tuple(sorted(flags)),
            degradation=rounded(degradation, 7),
            uncertainty=rounded(degradation * relative_uncertainty, 6),
            precision=rounded(degradation * signals.relative_noise, 6),
            uv_exposure_s=event.uv_exposure_s,
            radiance_w_m2_sr_um=rounded(radiance, 4),
            event=event.number,
            detector_k=event.detector_k,
            sun_signal=rounded(signals.sun * event.r2_au2, 4),
            diffuser_signal=rounded(signals.diffuser * event.r2_au2, 4),
            reference_time=reference_time,
            exclusion=self._exclusions.reason(event.time_ms, index + 1),
        )


def _systematic_percent(settings: SdrdmSection, index: int) -> float:
    budget = settings.uncertainty
    return budget_percent(
        brdf=budget.brdf_percent,
        geometry=settings.bands[index].geometry_percent,
        stray_light=budget.stray_light_percent,
        zenith_deg=budget.largest_zenith_deg,
        angle_deg=budget.angle_deg,
    )
