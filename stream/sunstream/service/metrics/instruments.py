"""The newest unflagged values and the state of each alert, as of the last commit."""

from collections import Counter
from collections.abc import Iterator, Sequence

from prometheus_client import Metric

from sunstream.service.metrics.families import Labels, gauge
from sunstream.service.worker import Standing
from sunstream_schemas.products import Cavity, Diffuser, Product, Tsi
from sunstream_schemas.times import to_ms

# The metric, the record's field, the factor to base units, and the help.
_VALUES: dict[type[Product], tuple[tuple[str, str, float, str], ...]] = {
    Tsi: (
        ("tsi_watts_per_square_meter", "tsi_1au", 1, "Total solar irradiance at 1 AU, on the SI scale."),
        ("tsi_precision_watts_per_square_meter", "precision", 1, "Its random uncertainty, at 1 sigma."),
        ("cold_space_watts_per_square_meter", "cold_space", 1, "The cold-space signal taken from it."),
        ("heat_sink_temperature_kelvin", "heat_sink_k", 1, "The heat sink during that measurement."),
    ),
    Cavity: (
        ("cavity_time_constant_seconds", "time_constant_s", 1, "The cavity's time constant."),
        ("cavity_sensitivity_watts_per_code", "sensitivity_mw_per_code", 1e-3, "The cavity's sensitivity."),
    ),
    Diffuser: (
        ("diffuser_degradation_ratio", "degradation", 1, "H, which is 1 at the reference event."),
        ("diffuser_uv_exposure_seconds", "uv_exposure_s", 1, "The diffuser's time in the Sun."),
        ("diffuser_detector_temperature_kelvin", "detector_k", 1, "The monitor's detector at that event."),
    ),
}


def value_metrics(standings: Sequence[Standing]) -> Iterator[Metric]:
    latest = [record for standing in standings for record in standing.latest]
    for record_type, values in _VALUES.items():
        records = [(_labels(record), record) for record in latest if type(record) is record_type]
        for name, field, factor, text in values:
            known = [(labels, getattr(record, field)) for labels, record in records]
            yield gauge(name, text, [(labels, v * factor) for labels, v in known if v is not None])
        yield gauge(
            f"{record_type.kind}_timestamp_seconds",
            f"The packet time of the newest unflagged {record_type.kind} record.",
            [(labels, to_ms(record.time) / 1000) for labels, record in records],
        )


def alert_metrics(standings: Sequence[Standing]) -> Iterator[Metric]:
    rules = {
        (name, rule, channel): {
            "satellite": name,
            "rule": rule,
            "channel": channel or "all",
            "severity": severity,
        }
        for standing in standings
        for name, its_rules in standing.rules.items()
        for rule, severity, channel in its_rules
    }
    episodes = Counter((a.satellite, a.rule, a.channel) for each in standings for a in each.episodes)
    started = {(a.satellite, a.rule, a.channel): a.started for each in standings for a in each.firing}
    yield gauge(
        "alert_firing",
        "Whether an episode of the rule is under way.",
        [(labels, key in started) for key, labels in rules.items()],
    )
    yield gauge(
        "alert_started_timestamp_seconds",
        "The packet time at which the episode under way began.",
        [(rules[key], to_ms(time) / 1000) for key, time in started.items()],
    )
    yield gauge(
        "alert_episodes",
        "Episodes of the rule in all the data, resolved ones too.",
        [(labels, episodes[key]) for key, labels in rules.items()],
    )


def _labels(record: Tsi | Cavity | Diffuser) -> Labels:
    if isinstance(record, Diffuser):
        return {"satellite": record.satellite, "band": record.band}
    return {"satellite": record.satellite, "channel": record.channel}
