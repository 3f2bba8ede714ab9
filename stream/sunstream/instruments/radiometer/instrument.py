"""The radiometer, as the registry knows it."""

from collections import Counter
from dataclasses import dataclass

from sunstream.engine.instrument import Consumer, Instrument
from sunstream.engine.layout import MessageBounds
from sunstream.files.elements import read_elements
from sunstream.instruments.exclusions import load_exclusions
from sunstream.instruments.loading import Registration, SatelliteSection
from sunstream.instruments.radiometer import views
from sunstream.instruments.radiometer.alerts.names import RULE_NAMES
from sunstream.instruments.radiometer.element_facts import element_facts
from sunstream.instruments.radiometer.notices import NOTICES
from sunstream.instruments.radiometer.settings import Radiometer, Sim
from sunstream.instruments.radiometer.sun_angles import read_sun_angles
from sunstream.physics.ephemeris import Orbit
from sunstream_schemas.messages import ColdSpace, SelfTest, Solar
from sunstream_schemas.products import Product
from sunstream_schemas.radiometer import Tsi
from sunstream_schemas.station import SeriesNote


@dataclass(frozen=True)
class RadiometerInstrument(Instrument):
    key = "sim"
    messages = (SelfTest, Solar, ColdSpace)
    products = (views.TSI, views.TSI_DAILY, views.CAVITY)
    rule_names = RULE_NAMES
    notices = NOTICES

    radiometer: Radiometer

    @property
    def bounds(self) -> MessageBounds:
        return MessageBounds(highest_part=len(self.radiometer.settings.channels))

    def consumer(self, satellite: str, tally: Counter[str]) -> Consumer:
        from sunstream.instruments.radiometer.consumer import RadiometerConsumer  # only workers need it

        return RadiometerConsumer(satellite, self.radiometer, tally)

    def series(self) -> list[SeriesNote]:
        sim = self.radiometer.settings
        limits = sim.alerts
        return [
            SeriesNote(
                kind=Tsi.kind,
                field="tsi_1au",
                low=limits.irradiance_min_w_m2,
                high=limits.irradiance_max_w_m2,
            ),
            SeriesNote(
                kind=Tsi.kind,
                field="heat_sink_k",
                low=sim.heat_sink_set_point_k - limits.heat_sink_limit_k,
                high=sim.heat_sink_set_point_k + limits.heat_sink_limit_k,
                sensitivity=limits.drift_sensitivity,
            ),
        ]

    def had_other_constants(self, earlier: Product, now: Product) -> bool:
        if not (isinstance(earlier, Tsi) and isinstance(now, Tsi)):
            return False
        lost_elements = earlier.element_set_epoch is not None and now.element_set_epoch is None
        lost_table = earlier.sun_angle_source == "table" and now.sun_angle_source != "table"
        return earlier.calibration_id != now.calibration_id or lost_elements or lost_table

    def facts(self) -> list[str]:
        sim = self.radiometer.settings
        facts = [f"{len(sim.channels)} channels, {sim.incidence_model} model"]
        if sim.ageing:
            facts.append(f"ageing corrected by channel {sim.ageing.spare_channel}")
        if sim.changes:
            facts.append(f"dated changes of constants: {len(sim.changes)}")
        if spans := self.radiometer.exclusions.spans:
            facts.append(f"exclusions: {len(spans)}")
        facts += element_facts(self.radiometer)
        if angles := self.radiometer.sun_angles:
            facts.append(f"{len(angles.time_ms):,} Sun angles")
        return facts


def _load(sim: Sim, section: SatelliteSection) -> RadiometerInstrument:
    satellite = section.settings
    orbit = None
    foreign = None
    if satellite.tle:
        elements = read_elements(section.path(satellite.tle, "tle"), satellite.norad_id, section.name)
        orbit = Orbit(elements.sets, satellite.tle_max_age_days)
        foreign = elements.foreign
    angles = None
    if sim.sun_angle_table:
        angles = read_sun_angles(section.path(sim.sun_angle_table, "sim", "sun_angle_table"), sim)
    exclusions = load_exclusions(section, RadiometerInstrument.key, len(sim.channels))
    return RadiometerInstrument(Radiometer(sim, orbit, angles, exclusions, foreign))


RADIOMETER = Registration(RadiometerInstrument, Sim, _load)
