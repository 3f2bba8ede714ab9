"""What the consumers publish. A missing number is None, never NaN; uncertainties are 1 σ."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from sunstream_schemas.record import Record
from sunstream_schemas.times import Time

Status = Literal["provisional", "final", "retracted"]
Severity = Literal["info", "warning", "critical"]
Irradiance = Annotated[float, Meta(description="W/m²")]
Flags = Annotated[tuple[str, ...], Meta(description="Empty for a value fit for science")]

_READING_FLAGS = {
    "instrument_status": "The packet's status is not 0",
    "zero_reference": "The reference code is 0, so the heater's power is unknown",
    "flat_samples": "All the samples of a phase are equal",
    "saturated": "A sample is at an end of the converter's range",
    "poor_fit": "The samples do not follow the cavity's thermal model",
    "implausible": "The result is outside what the instrument can truly give",
    "conflict": "Packets with one identity differ, and one was picked",
}
# Exports number the flags in this order: add at the end.
TSI_FLAGS = {
    "obstructed": "The Sun had been in the unobstructed field for under 100 s when the shutter closed",
    "no_sun_angle": "Neither the packet, a table nor an element set gives the Sun's angle",
    "cold_space_borrowed": "An earlier orbit's cold-space reading stands in for this orbit's",
    "cold_space_modelled": "There is no cold-space reading yet, and a model stands in",
    **_READING_FLAGS,
}
CAVITY_FLAGS = _READING_FLAGS
DIFFUSER_FLAGS = {
    "no_dark_step": "The event has no usable dark step",
    "no_diffuser_step": "The event has no usable diffuser step",
    "no_sun_step": "The event has no usable Sun step",
    "one_sun_step": "One Sun step serves for two",
    "no_reference": "There is no complete event to compare with",
    "bad_sun_vector": "A step's Sun vector is not of unit length",
    "outside_table": "A step's angles lie beyond the geometry or BRDF table",
    "no_signal": "A step is no brighter than the dark",
    "noisy": "A step's samples scatter widely, or the two Sun steps disagree",
    **{name: _READING_FLAGS[name] for name in ("instrument_status", "flat_samples", "saturated")},
    **{name: _READING_FLAGS[name] for name in ("implausible", "conflict")},
}
FLAGS_BY_KIND = {"tsi": TSI_FLAGS, "cavity": CAVITY_FLAGS, "diffuser": DIFFUSER_FLAGS}


class Product(Record, kw_only=True):
    kind: ClassVar[str]

    satellite: str


class Tsi(Product, kw_only=True):
    """One channel's total solar irradiance on one orbit.

    tsi_1au_wrr = (raw − cold_space) × incidence_factor × distance_factor × wrr_factor;
    tsi_1au = tsi_1au_wrr / wrr_over_si.
    """

    kind = "tsi"

    channel: int
    time: Time
    status: Status
    flags: Flags
    tsi_1au: Irradiance | None
    tsi_1au_wrr: Irradiance | None
    tsi_true_earth: Irradiance | None
    precision: Irradiance | None
    accuracy: Irradiance | None
    raw: Irradiance | None
    cold_space: Irradiance | None
    sun_angle_deg: float | None
    incidence_deg: float | None
    clear_s: float | None
    incidence_factor: float | None
    distance_factor: float | None
    wrr_factor: float
    wrr_over_si: float
    heat_sink_k: float
    calibration_id: Annotated[str, Meta(description="A digest of the constants and models that were applied")]
    self_test_id: Annotated[str, Meta(description="The id of the cavity record that was applied")] | None
    sun_angle_source: Literal["packet", "table", "elements"] | None
    element_set_epoch: Time | None


class TsiDaily(Product, kw_only=True):
    """The mean of a UTC day's unflagged measurements, weighted by their precision."""

    kind = "tsi-daily"

    date: Annotated[str, Meta(pattern=r"^\d{4}-\d\d-\d\d$")]
    time: Time
    status: Status
    tsi_1au: Irradiance
    tsi_true_earth: Irradiance
    precision: Irradiance
    accuracy: Irradiance
    sd: Irradiance | None
    sd_true_earth: Irradiance | None
    time_sd_s: float | None
    n: int


class Cavity(Product, kw_only=True):
    """What a self-test says of its channel. A flagged one is not used."""

    kind = "cavity"

    channel: int
    time: Time
    status: Literal["final", "retracted"] = "final"
    flags: Flags
    time_constant_s: float | None
    time_constant_uncertainty_s: float | None
    sensitivity_mw_per_code: float | None
    sensitivity_uncertainty_mw_per_code: float | None
    heat_sink_k: float


class Diffuser(Product, kw_only=True):
    """One band's diffuser degradation H at one calibration event."""

    kind = "diffuser"

    band: int
    time: Time
    status: Status
    flags: Flags
    degradation: float | None
    uncertainty: Annotated[float, Meta(description="Of H: the budget and the precision together")] | None
    precision: Annotated[float, Meta(description="Of H: the noise of this event's counts")] | None
    uv_exposure_s: int
    radiance_w_m2_sr_um: float | None
    event: int
    detector_k: float
    sun_signal: Annotated[float, Meta(description="Counts at 1 AU, corrected but for temperature")] | None
    diffuser_signal: (
        Annotated[float, Meta(description="Counts at 1 AU, corrected but for temperature")] | None
    )
    reference_time: Annotated[Time, Meta(description="The event at which H is 1")] | None


class Alert(Product, kw_only=True):
    """One episode of one rule, in packet time."""

    kind = "alerts"

    rule: str
    channel: Annotated[int, Meta(description="The channel, or the diffuser's band")] | None
    severity: Severity
    status: Literal["firing", "resolved", "retracted"]
    started: Time
    ended: Time | None
    value: float
    threshold: float
    unit: str
    message: str

    @property
    def time(self) -> str:
        return self.started


class Reject(Record, kw_only=True):
    """A packet, or a message on a topic, that could not be used."""

    kind: ClassVar[str] = "rejects"

    reason: str
    detail: str
    data_hex: str
    satellite: str | None = None
    spacecraft_id: int | None = None
    virtual_channel: int | None = None
    apid: int | None = None
    topic: str | None = None


PRODUCT_TYPES: dict[str, type[Product]] = {cls.kind: cls for cls in (Tsi, TsiDaily, Cavity, Diffuser, Alert)}
