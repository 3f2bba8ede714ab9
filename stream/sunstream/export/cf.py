"""What each product's fields mean, in the terms of the CF conventions."""

from typing import NamedTuple


class Variable(NamedTuple):
    long_name: str
    units: str = ""
    standard_name: str = ""
    ancillary_variables: str = ""
    comment: str = ""


_W_M2 = "W m-2"
_ERROR = "solar_irradiance standard_error"
_AT_1_AU = "At 1 AU from the Sun and at rest relative to it"
_IRRADIANCES = {
    "tsi_1au": Variable(
        "total solar irradiance at 1 AU",
        _W_M2,
        "solar_irradiance",
        "precision accuracy",
        f"{_AT_1_AU}; SI scale",
    ),
    # CF's solar_irradiance is at 1 AU.
    "tsi_true_earth": Variable("total solar irradiance at the Earth's distance", _W_M2, comment="SI scale"),
    "precision": Variable("random uncertainty of tsi_1au, 1 sigma", _W_M2, _ERROR),
    "accuracy": Variable("systematic uncertainty of tsi_1au, 1 sigma", _W_M2, _ERROR),
}
_CHANNEL = Variable("radiometer channel")
_HEAT_SINK = Variable("heat sink temperature", "K")

TITLES = {
    "tsi": "Total solar irradiance by orbit and channel",
    "tsi-daily": "Daily mean total solar irradiance",
    "cavity": "Cavity time constants and sensitivities from self-tests",
    "diffuser": "Solar diffuser degradation by event and band",
}
VARIABLES = {
    "tsi": {
        "channel": _CHANNEL,
        **_IRRADIANCES,
        "tsi_1au_wrr": Variable("total solar irradiance at 1 AU on the WRR scale", _W_M2, comment=_AT_1_AU),
        "raw": Variable("irradiance by substitution, before any correction", _W_M2),
        "cold_space": Variable("reading of cold space", _W_M2),
        "sun_angle_deg": Variable("angle of the Sun to the orbit plane", "degree"),
        "incidence_deg": Variable("angle of the Sun to the channel's axis", "degree"),
        "clear_s": Variable("time for which the Sun had been unobstructed when the shutter closed", "s"),
        "incidence_factor": Variable("correction for the angle of incidence", "1"),
        "distance_factor": Variable("correction for distance and radial velocity", "1"),
        "wrr_factor": Variable("correction to the World Radiometric Reference", "1"),
        "wrr_over_si": Variable("ratio of the WRR scale to the SI scale", "1"),
        "heat_sink_k": _HEAT_SINK,
        "calibration_id": Variable("digest of the constants and models that were applied"),
        "self_test_id": Variable("id of the cavity record that was applied"),
        "sun_angle_source": Variable("source of the Sun's angle"),
        "element_set_epoch": Variable("epoch of the orbital elements that were applied"),
    },
    "tsi-daily": {
        **_IRRADIANCES,
        "tsi_1au": _IRRADIANCES["tsi_1au"]._replace(ancillary_variables="precision accuracy sd n"),
        "sd": Variable("standard deviation of the day's measurements at 1 AU", _W_M2),
        "sd_true_earth": Variable("standard deviation of the day's measurements at the Earth", _W_M2),
        "time_sd_s": Variable("standard deviation of the measurements' times", "s"),
        "n": Variable("number of measurements", "1", "number_of_observations"),
        "date": Variable("UTC day"),
    },
    "cavity": {
        "channel": _CHANNEL,
        "time_constant_s": Variable("thermal time constant", "s", "", "time_constant_uncertainty_s"),
        "time_constant_uncertainty_s": Variable("uncertainty of the time constant, 1 sigma", "s"),
        "sensitivity_mw_per_code": Variable(
            "power for each cavity code", "mW", "", "sensitivity_uncertainty_mw_per_code"
        ),
        "sensitivity_uncertainty_mw_per_code": Variable("uncertainty of the sensitivity, 1 sigma", "mW"),
        "heat_sink_k": _HEAT_SINK,
    },
    "diffuser": {
        "band": Variable("spectral band"),
        "degradation": Variable(
            "reflectance over that at the reference event", "1", "", "uncertainty precision"
        ),
        "uncertainty": Variable("total uncertainty of the degradation, 1 sigma", "1"),
        "precision": Variable("random uncertainty of the degradation, 1 sigma", "1"),
        "uv_exposure_s": Variable("total exposure of the diffuser to the Sun", "s"),
        "radiance_w_m2_sr_um": Variable("band radiance of the sunlit diffuser", "W m-2 sr-1 um-1"),
        "event": Variable("the instrument's count of calibration events"),
        "detector_k": Variable("detector temperature", "K"),
        "sun_signal": Variable("Sun view's counts at 1 AU, corrected but for temperature", "1"),
        "diffuser_signal": Variable("diffuser view's counts at 1 AU, corrected but for temperature", "1"),
        "reference_time": Variable("time of the reference event"),
    },
}
