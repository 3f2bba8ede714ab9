"""Measurements, with what their neighbours say of them, as `tsi` records."""

from math import isnan
from typing import Any

import numpy as np

from sunstream.engine.changes import column, flag_column, records_like
from sunstream.engine.clock import iso_times
from sunstream.engine.dates import Exclusions
from sunstream.instruments.radiometer.review import ReviewVerdicts
from sunstream.instruments.radiometer.solar import Measurements
from sunstream.physics.arrays import Bools, Floats, in_quadrature
from sunstream.physics.screening import is_one_bit_from
from sunstream_schemas.radiometer import Tsi
from sunstream_schemas.times import iso_time

_MATCH_SIGMAS = 3.5  # between a wrong bit's effect and an outlier's size


def tsi_records(batch: Measurements, verdicts: ReviewVerdicts, exclusions: Exclusions) -> list[Tsi]:
    cavity = batch.model.cavity
    times = iso_times(batch.time_ms)
    tsi = batch.tsi
    accuracy = batch.accuracy
    if ageing := verdicts.ageing:
        tsi = tsi * ageing.factor
        accuracy = in_quadrature(accuracy * ageing.factor, batch.tsi * ageing.uncertainty)
    columns: dict[str, list[Any]] = {
        "id": [cavity.record_id(time) for time in times],
        "time": times,
        "status": ["final" if is_final else "provisional" for is_final in batch.is_final.tolist()],
        "flags": flag_column(_flags(batch, verdicts)),
        "tsi_1au": column(tsi, 4),
        "tsi_1au_wrr": column(tsi * cavity.sim.wrr_over_si, 4),
        "tsi_true_earth": column(tsi / batch.distance.earth_factor, 4),
        "precision": column(batch.precision, 4),
        "accuracy": column(accuracy, 4),
        "raw": column(batch.raw, 4),
        "cold_space": column(batch.cold_space, 4),
        "sun_angle_deg": column(batch.sun.reported_deg, 4),
        "incidence_deg": column(batch.incidence_deg, 4),
        "clear_s": column(batch.clear_s, 1),
        "incidence_factor": column(batch.incidence_factor, 8),
        "distance_factor": column(batch.distance.factor, 8),
        "heat_sink_k": batch.heat_sink_k.tolist(),
        "self_test_id": batch.self_test_ids,
        "sun_angle_source": batch.sun.source,
        "element_set_epoch": _epochs(batch.distance.epoch_ms),
    }
    if ageing:
        columns["ageing_factor"] = column(ageing.factor, 6)
        columns["ageing_uncertainty"] = column(ageing.uncertainty, 6)
    if batch.flags["excluded"].any():
        columns["exclusion"] = [
            exclusions.reason(time_ms, cavity.number) for time_ms in batch.time_ms.tolist()
        ]
    first = Tsi(
        satellite=cavity.satellite,
        channel=cavity.number,
        wrr_factor=cavity.channel.wrr_factor,
        wrr_over_si=cavity.sim.wrr_over_si,
        calibration_id=batch.model.calibration_id,
        **{name: values[0] for name, values in columns.items()},
    )
    return records_like(first, columns)


def _epochs(epoch_ms: Floats) -> list[str | None]:
    return [None if isnan(each) else iso_time(int(each)) for each in epoch_ms.tolist()]


def _flags(batch: Measurements, verdicts: ReviewVerdicts) -> dict[str, Bools]:
    """An outlier is named by its cause, where one can be found."""
    unexplained = (verdicts.departure != 0) & ~verdicts.dimmed
    wrong_bit = np.zeros_like(unexplained)
    if unexplained.any():
        wrong_bit = unexplained & _has_wrong_bit(batch, verdicts.departure)
    return batch.flags | {
        "dimmed": verdicts.dimmed,
        "heater_code": batch.flags["heater_code"] | wrong_bit,
        "outlier": unexplained & ~wrong_bit,
        "sun_angle_mismatch": batch.flags["sun_angle_mismatch"] | verdicts.wrong_angle,
    }


def _has_wrong_bit(batch: Measurements, departure: Floats) -> Bools:
    """Whether one other bit in the open heater's code would have given the neighbours' value."""
    excess = batch.tsi * -np.expm1(-departure)
    wanted = np.sqrt(batch.open_heater_code**2 - excess / batch.tsi_per_squared_code)
    tolerance = _MATCH_SIGMAS * batch.precision / np.abs(2 * wanted * batch.tsi_per_squared_code)
    return is_one_bit_from(batch.open_heater_code, wanted, tolerance)
