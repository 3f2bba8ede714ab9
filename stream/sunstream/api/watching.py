"""The drift detector on a series that the caller holds."""

from datetime import UTC, datetime
from numbers import Real
from types import NoneType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sunstream.api.arguments import WrongType, check_text
from sunstream.drift.judge import Floor
from sunstream.engine.alerts.drift import DriftAlerts, Watched
from sunstream.errors import ConfigError
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.alerts import Alert
from sunstream_schemas.times import to_ms

_EARLIEST_MS = to_ms("0001-01-01")
_LATEST_MS = to_ms("9999-12-31")


def watch(
    times: ArrayLike,
    values: ArrayLike,
    *,
    name: str | None = None,
    unit: str = "",
    limits: tuple[float | None, float | None] = (None, None),
    sensitivity: float = 1.0,
    floor: tuple[float, float] | None = None,
) -> list[Alert]:
    """The episodes in which a series left its usual behaviour, oldest first. Their rule is `step` or `drift`.

    `times` are `datetime64`, `datetime` or ISO 8601 text, in any order; those that name no zone are UTC.
    Missing times and values are passed over, and values that share a time are averaged. `name`, `unit` and
    the low and high `limits` go into the messages. A higher `sensitivity` finds more, true or false.
    `floor` is the smallest step and the smallest rate a day that matter, as the heat sink has live.
    """
    check_text(name=name, unit=unit)
    _check_numbers(limits, sensitivity, floor)
    found = watched(
        times,
        values,
        source="series",
        name=name,
        unit=unit,
        limits=limits,
        sensitivity=sensitivity,
        floor=floor,
    )
    return found.episodes


def watched(
    times: ArrayLike,
    values: ArrayLike,
    *,
    source: str,
    name: str | None,
    unit: str,
    limits: tuple[float | None, float | None],
    sensitivity: float,
    floor: tuple[float, float] | None,
) -> DriftAlerts:
    """`watch`, with the detector behind the episodes. `source` stands in their field `satellite`."""
    low, high = limits
    if not 0.1 <= sensitivity <= 10:
        raise ConfigError(f"the sensitivity must be from 0.1 to 10, not {sensitivity}")
    if not all(np.isfinite(limit) for limit in limits if limit is not None):
        raise ConfigError(f"a limit must be a finite number, not {limits}")
    if low is not None and high is not None and low >= high:
        raise ConfigError(f"the low limit, {low:g}, must be less than the high limit, {high:g}")
    if floor is not None and not all(0 < each < np.inf for each in floor):
        raise ConfigError(f"the floor must be a step and a rate a day, both above 0, not {floor}")
    series = Watched(
        label=name or "The series",
        unit=unit or "",
        parameter=name,
        step_rule="step",
        drift_rule="drift",
        low=low,
        high=high,
        sensitivity=sensitivity,
        floor=Floor(*floor) if floor else None,
    )
    alerts = DriftAlerts(source, series)
    alerts.set_many(*_points(_moments(times), _numbers(values)))
    list(alerts.update())  # a generator, which works only as it is read
    return alerts


def _check_numbers(limits: object, sensitivity: object, floor: object) -> None:
    if floor is not None and not _is_pair_of(floor, Real):
        raise WrongType("floor", "a step and a rate a day", floor)
    if not isinstance(sensitivity, Real):
        raise WrongType("sensitivity", "a number", sensitivity)
    if not _is_pair_of(limits, Real, NoneType):
        raise WrongType("limits", "a low and a high limit, each a number or None", limits)


def _is_pair_of(pair: object, *types: type) -> bool:
    return isinstance(pair, tuple | list) and len(pair) == 2 and all(isinstance(each, types) for each in pair)


def _moments(times: ArrayLike) -> np.ndarray:
    given = np.asarray(times)
    if given.size and given.dtype.kind not in "MOU":
        raise ConfigError(f"times must be datetime64, datetime or ISO 8601 text, not {given.dtype}")
    try:
        if given.dtype.kind in "OU":
            given = np.array([_in_utc(moment) for moment in given.ravel().tolist()]).reshape(given.shape)
        return given.astype("datetime64[ms]")
    except (TypeError, ValueError) as error:
        raise ConfigError(f"a time cannot be read: {error}") from None


def _in_utc(moment: Any) -> np.datetime64:
    if moment is None or moment != moment:  # NaN and NaT differ from themselves
        return np.datetime64("NaT", "ms")
    if isinstance(moment, int | float):
        raise TypeError(f"{moment} is a number, with no epoch or unit")
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    if isinstance(moment, datetime) and moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return np.datetime64(moment, "ms")


def _numbers(values: ArrayLike) -> Floats:
    try:
        numbers: Floats = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise ConfigError(f"values must be numbers: {error}") from None
    return numbers


def _points(moments: np.ndarray, numbers: Floats) -> tuple[Ints, Floats]:
    """One point for each time, whatever the order given."""
    if moments.ndim != 1 or moments.shape != numbers.shape:
        raise ConfigError(
            f"times and values must be sequences of one length, not {moments.shape} and {numbers.shape}"
        )
    known = ~np.isnat(moments) & np.isfinite(numbers)
    times_ms = moments[known].astype(np.int64)
    if len(times_ms) and not _EARLIEST_MS <= times_ms.min() <= times_ms.max() <= _LATEST_MS:
        raise ConfigError("times must lie in the years 1 to 9999")
    order = np.lexsort((numbers[known], times_ms))
    times_ms = times_ms[order]
    numbers = numbers[known][order]
    # A repeated row is one point, as a repeated packet is.
    is_repeat = np.zeros(len(times_ms), dtype=bool)
    is_repeat[1:] = (times_ms[1:] == times_ms[:-1]) & (numbers[1:] == numbers[:-1])
    distinct_ms, which, counts = np.unique(times_ms[~is_repeat], return_inverse=True, return_counts=True)
    return distinct_ms, np.bincount(which, numbers[~is_repeat]) / counts
