"""The message of a drift episode. Every number in it is dated, so that it stays true as it grows old."""

from math import floor, log10
from typing import NamedTuple

from sunstream.drift.episodes import DriftEpisode, DriftLevel
from sunstream.engine.alerts.wording import rose_or_fell, when
from sunstream_schemas.times import DAY_MS, iso_date

_TEMPERATURE_UNITS = {"k", "kelvin", "c", "°c", "degc", "deg c", "deg_c", "celsius", "°f", "degf"}
_FORECAST_DAYS = 1000  # a trend of days says nothing of later times
_LAST_DAY = 2_932_896  # 9999-12-31


class Subject(NamedTuple):
    label: str
    unit: str
    low: float | None
    high: float | None


def describe(episode: DriftEpisode, subject: Subject) -> str:
    """What moved, by how much, since when and what was usual; then how it stands, and where it is heading."""
    words = _Sentences(episode, subject)
    sentences = [words.start(), words.usual(), words.latest()]
    if episode.ended_ms is None:
        sentences.append(words.forecast())
    return " ".join(filter(None, sentences))


class _Sentences:
    def __init__(self, episode: DriftEpisode, subject: Subject) -> None:
        self._episode = episode
        self._subject = subject

    def start(self) -> str:
        episode = self._episode
        size = self._amount(abs(episode.change))
        label = self._subject.label
        moved = f"{label} had {rose_or_fell(episode.change)} by {size} at {when(episode.started_ms)}"
        if episode.shape == "step":
            return f"{moved}, in a step at about {when(episode.since_ms)}."
        return f"{moved}, {self._trend(episode.first)} since about {when(episode.since_ms)}."

    def usual(self) -> str:
        level = self._amount(self._episode.expected)
        return f"Its usual level was {level}, give or take {self._amount(self._episode.threshold)}."

    def latest(self) -> str:
        episode = self._episode
        latest = episode.latest
        if latest == episode.first:
            return ""
        day = iso_date(latest.time_ms // DAY_MS)
        level = self._amount(latest.level)
        if episode.ended_ms is not None and not episode.cut_short:
            if episode.has_returned:
                return f"By {day} it had returned, to {level}."
            return f"By {day} it was at {level}, which had become its normal."
        departure = latest.level - episode.expected
        side = "above" if departure > 0 else "below"
        state = f"On {day} it was at {level}, {self._amount(abs(departure))} {side} that"
        return f"{state}, and {self._trend(latest)}." if episode.shape == "drift" else f"{state}."

    def forecast(self) -> str:
        latest = self._episode.latest
        low = self._subject.low
        high = self._subject.high
        if high is not None and latest.level > high:
            return f"That was above its limit of {self._limit(high)}."
        if low is not None and latest.level < low:
            return f"That was below its limit of {self._limit(low)}."
        is_drifting = self._episode.shape == "drift" and latest.rate_per_day * self._episode.change > 0
        limit = high if self._episode.change > 0 else low
        if limit is None:
            return ""
        if not is_drifting:
            return (
                f"That left {self._amount(abs(limit - latest.level))} to its limit of {self._limit(limit)}."
            )
        days = (limit - latest.level) / latest.rate_per_day
        if days > _FORECAST_DAYS:
            return f"At that rate it would take years to reach its limit of {self._limit(limit)}."
        day = min(int(latest.time_ms / DAY_MS + days), _LAST_DAY)
        return f"At that rate it would reach its limit of {self._limit(limit)} on about {iso_date(day)}."

    def _trend(self, reading: DriftLevel) -> str:
        is_temperature = self._subject.unit.lower() in _TEMPERATURE_UNITS
        up, down = ("warming", "cooling") if is_temperature else ("rising", "falling")
        to_two_digits = float(f"{abs(reading.rate_per_day):.2g}")
        rate = f"{to_two_digits:g} {self._subject.unit}".rstrip()
        return f"{up if reading.rate_per_day > 0 else down} by {rate} a day"

    def _amount(self, value: float) -> str:
        """To the second digit of the threshold."""
        decimals = max(1 - floor(log10(self._episode.threshold)), 0)
        return f"{value:.{decimals}f} {self._subject.unit}".rstrip()

    def _limit(self, limit: float) -> str:
        return f"{limit:g} {self._subject.unit}".rstrip()
