"""The diffuser monitor, as the registry knows it."""

from collections import Counter
from dataclasses import dataclass

from sunstream.engine.dates import Eras, Exclusions
from sunstream.engine.instrument import Consumer, Instrument
from sunstream.engine.layout import ListLength, MessageBounds
from sunstream.instruments.diffuser import tables, views
from sunstream.instruments.diffuser.alerts.names import RULE_NAMES
from sunstream.instruments.diffuser.settings import DiffuserMonitor, SdrdmSection
from sunstream.instruments.exclusions import load_exclusions
from sunstream.instruments.loading import Registration, SatelliteSection
from sunstream_schemas import messages
from sunstream_schemas.diffuser import Diffuser
from sunstream_schemas.products import Product
from sunstream_schemas.station import SeriesNote


@dataclass(frozen=True)
class DiffuserInstrument(Instrument):
    key = "sdrdm"
    messages = (messages.Sdrdm,)
    products = (views.DEGRADATION,)
    rule_names = RULE_NAMES

    eras: Eras[DiffuserMonitor]
    exclusions: Exclusions

    @property
    def monitor(self) -> DiffuserMonitor:
        """As it is before any dated change."""
        return self.eras.values[0]

    @property
    def bounds(self) -> MessageBounds:
        return MessageBounds(lists=(ListLength("counts", len(self.monitor.settings.bands), "bands"),))

    def consumer(self, satellite: str, tally: Counter[str]) -> Consumer:
        from sunstream.instruments.diffuser.consumer import MonitorConsumer  # only workers need it

        return MonitorConsumer(satellite, self.eras, self.exclusions, tally)

    def series(self) -> list[SeriesNote]:
        alerts = self.monitor.settings.alerts
        lowest_degradation = 1 - alerts.degradation_limit_percent / 100
        return [
            SeriesNote(kind=Diffuser.kind, field="degradation", low=lowest_degradation),
            SeriesNote(kind=Diffuser.kind, field="detector_k", sensitivity=alerts.drift_sensitivity),
        ]

    def had_other_constants(self, earlier: Product, now: Product) -> bool:
        """A sound event's signals depend on its own packets and the tables; H on its reference event too."""
        if not (isinstance(earlier, Diffuser) and isinstance(now, Diffuser)) or earlier.flags:
            return False
        if "conflict" in now.flags:
            return False
        if (earlier.sun_signal, earlier.diffuser_signal) != (now.sun_signal, now.diffuser_signal):
            return True
        if earlier.radiance_w_m2_sr_um is not None and now.radiance_w_m2_sr_um is None:
            return True
        if now.time == now.reference_time and (earlier.reference_time or "") > now.time:
            return True  # it was sound, so only a `reference_event` can have passed over it
        is_comparable = earlier.reference_time == now.reference_time and not now.flags
        return is_comparable and earlier.degradation != now.degradation

    def facts(self) -> list[str]:
        facts = [f"{len(self.monitor.settings.bands)} diffuser bands"]
        if self.monitor.band_irradiances_w_m2_um:
            facts.append("radiance")
        if self.monitor.settings.changes:
            facts.append(f"dated changes of constants: {len(self.monitor.settings.changes)}")
        if self.exclusions.spans:
            facts.append(f"exclusions: {len(self.exclusions.spans)}")
        return facts


def _load(sdrdm: SdrdmSection, section: SatelliteSection) -> DiffuserInstrument:
    eras = sdrdm.eras().map(lambda settings: _with_tables(settings, section))
    return DiffuserInstrument(eras, load_exclusions(section, DiffuserInstrument.key, len(sdrdm.bands)))


def _with_tables(sdrdm: SdrdmSection, section: SatelliteSection) -> DiffuserMonitor:
    geometry = section.path(sdrdm.geometry_table, "sdrdm", "geometry_table")
    brdf = section.path(sdrdm.brdf_table, "sdrdm", "brdf_table")
    irradiances = None
    if sdrdm.solar_spectrum and sdrdm.band_responses:
        spectrum = section.path(sdrdm.solar_spectrum, "sdrdm", "solar_spectrum")
        responses = section.path(sdrdm.band_responses, "sdrdm", "band_responses")
        irradiances = tables.read_band_irradiances(spectrum, responses, sdrdm.bands)
    bands = len(sdrdm.bands)
    return DiffuserMonitor(
        settings=sdrdm,
        geometry=tables.read_geometry(geometry, bands),
        brdf=tables.read_brdf(brdf, bands),
        band_irradiances_w_m2_um=irradiances,
    )


DIFFUSER = Registration(DiffuserInstrument, SdrdmSection, _load)
