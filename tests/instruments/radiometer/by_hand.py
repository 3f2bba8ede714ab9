"""A radiometer with round constants, and packets made for it from the papers' equations, with no simulator.

Every factor is far from 1, so that none can be dropped unseen.
"""

import erfa
import numpy as np

from sunstream.station.loading import load_station
from sunstream_schemas.messages import ColdSpace, SelfTest, Solar
from sunstream_schemas.times import DAY_MS, iso_time, to_ms

VOLTS = 5.0
OHMS = 800.0
AREA_MM2 = 62.5
ABSORPTANCE = 0.8
MW_PER_CODE = 0.004
TAU_S = 18.0
WRR_FACTOR = 1.5
WRR_OVER_SI = 1.25
CLOSED_MW = 80.0
CLOSED_CODES = 20_000
COLD_W_M2 = -5.670374419e-8 * 290**4 * np.sin(np.radians(13.3)) ** 2
FINE_REFERENCE_CODE = 30_000_000  # so that rounding a heater's code costs under 0.1 ppm
START_MS = to_ms("2009-07-04")
ORBIT_MS = 6_090_000


def station(folder, keys="", *, model="tracking", channels=1, channel_keys=""):
    """Of the satellite S. `keys` go in its `sim` section."""
    channel = f"""[[satellites.S.sim.channels]]
    pointing_deg = 22.0
    wrr_factor = {WRR_FACTOR}
    time_constant_s = {TAU_S}
    sensitivity_mw_per_code = {MW_PER_CODE}
    absorptance = {ABSORPTANCE}
    aperture_mm2 = {AREA_MM2}
    resistance_ohm = {OHMS}
    {channel_keys}
    """
    (folder / "station.toml").write_text(f"""[satellites.S.sim]
    reference_voltage_v = {VOLTS}
    wrr_over_si = {WRR_OVER_SI}
    incidence_model = "{model}"
    {keys}
    {channel * channels}""")
    return load_station(folder / "station.toml")


def time_of(orbit):
    return iso_time(START_MS + round(orbit * ORBIT_MS))


def orbit_of(time):
    return time and (to_ms(time) - START_MS) / ORBIT_MS


def w_m2(power_mw):
    return power_mw / 1e3 / (AREA_MM2 / 1e6 * ABSORPTANCE)


def heater_code(power_mw, reference_code=FINE_REFERENCE_CODE):
    """Yi 19, the other way round."""
    return round(reference_code * np.sqrt(power_mw / 1e3 * OHMS) / VOLTS)


def gain(orbit):
    """Yang 18, but for the incidence, at the shutter's closing."""
    earth = erfa.epv00(2440587.5, (START_MS + orbit * ORBIT_MS + 300_000 + 66_184) / DAY_MS)[0]
    r = np.linalg.norm(earth["p"])
    return r**2 * (1 + 2 * earth["p"] @ earth["v"] / r / erfa.DC) * WRR_FACTOR / WRR_OVER_SI


def samples(codes, ripple=1):
    """Five minutes, with a ripple that stands for noise."""
    return tuple(np.rint(codes + np.resize([ripple, -ripple], 60)).astype(int).tolist())


def _message(kind, orbit, **fields):
    usual = {"channel": 1, "heat_sink_mk": 290_000, "reference_code": FINE_REFERENCE_CODE}
    return kind(id="", satellite="S", time=time_of(orbit), apid=1, sequence_count=0, **(usual | fields))


def _look(kind, orbit, irradiance_w_m2, imbalance_codes=0, **fields):
    """Yi 17, solved for the heater's power with the shutter open."""
    reference_code = fields.get("reference_code", FINE_REFERENCE_CODE)
    open_mw = CLOSED_MW - irradiance_w_m2 / w_m2(1) + imbalance_codes * MW_PER_CODE
    usual = {
        "heater_open_code": heater_code(open_mw, reference_code),
        "heater_closed_code": heater_code(CLOSED_MW, reference_code),
        "samples_open": samples(CLOSED_CODES + imbalance_codes),
        "samples_closed": samples(CLOSED_CODES),
    }
    return _message(kind, orbit, **(usual | fields))


def solar(orbit, tsi=1361.0, **fields):
    return _look(Solar, orbit, tsi / gain(orbit) + COLD_W_M2, **fields)


def cold_space(orbit, irradiance_w_m2=COLD_W_M2, **fields):
    return _look(ColdSpace, orbit, irradiance_w_m2, **fields)


def measurement(orbit, tsi=1361.0, **fields):
    """A look at the Sun, and the look at cold space that follows it."""
    return [solar(orbit, tsi, **fields), cold_space(orbit + 0.2, channel=fields.get("channel", 1))]


def self_test(orbit, tau_s=TAU_S, mw_per_code=MW_PER_CODE, rise_codes=15_000, ripple=1, **fields):
    reference_code = fields.get("reference_code", FINE_REFERENCE_CODE)
    t_s = fields.get("sample_interval_s", 5.0) * np.arange(1, 61)
    usual = {
        "heater_low_code": heater_code(10, reference_code),
        "heater_high_code": heater_code(10 + rise_codes * mw_per_code, reference_code),
        "samples_before": (2500,) * 4,
        "samples_after": samples(2500 - rise_codes * np.expm1(-t_s / tau_s), ripple),
    }
    return _message(SelfTest, orbit, **(usual | fields))
