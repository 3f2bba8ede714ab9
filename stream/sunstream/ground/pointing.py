"""Each radiometer channel's pointing, fitted to the packets behind its published records."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from sunstream.engine.timeline import Inbox
from sunstream.instruments.radiometer.cavity import CavityModel, response_of
from sunstream.instruments.radiometer.readings import batches, pack
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics.incidence import FieldOfView
from sunstream.physics.pointing import Sweeps, fit_pointing
from sunstream.physics.trend import Estimate
from sunstream_schemas.messages import Solar
from sunstream_schemas.radiometer import Cavity, Tsi
from sunstream_schemas.times import to_ms

_MOST_LOOKS = 60  # of a channel; more would add time and little else
_FEWEST_LOOKS = 10
_USEFUL_DEG = 0.1  # a fit that is less certain is no better than the drawings
_SIGNIFICANT_SIGMAS = 2


class ChannelPointing(NamedTuple):
    satellite: str
    channel: int
    looks: int
    configured_deg: float
    fitted_deg: Estimate

    @property
    def is_known(self) -> bool:
        return self.fitted_deg.uncertainty < _USEFUL_DEG

    @property
    def has_moved(self) -> bool:
        apart_deg = abs(self.fitted_deg.value - self.configured_deg)
        return self.is_known and apart_deg > _SIGNIFICANT_SIGMAS * self.fitted_deg.uncertainty

    def facts(self) -> dict[str, Any]:
        return {
            "satellite": self.satellite,
            "channel": self.channel,
            "n": self.looks,
            "configured_pointing_deg": self.configured_deg,
            "pointing_deg": round(self.fitted_deg.value, 3) if self.is_known else None,
            "pointing_uncertainty_deg": round(self.fitted_deg.uncertainty, 4) if self.is_known else None,
        }

    def __str__(self) -> str:
        title = f"{self.satellite} channel {self.channel}: {self.looks} measurements\n  pointing             "
        if self.looks < _FEWEST_LOOKS:
            return f"{title}too few measurements"
        if not self.is_known:
            return f"{title}not known; the Sun's angle must change more over the measurements"
        value, uncertainty = self.fitted_deg
        return f"{title}{value:.3f} ± {uncertainty:.3f}°, configured as {self.configured_deg:g}°"


def pointing_keys(pointings: Sequence[ChannelPointing]) -> list[str]:
    """Lines for the station file. A satellite's channels are fitted together, so all are given or none."""
    lines = []
    for satellite in sorted({each.satellite for each in pointings if each.is_known}):
        known = [each for each in pointings if each.satellite == satellite and each.is_known]
        if not any(each.has_moved for each in known):
            lines += ["", f"# {satellite}: the configured pointing agrees with the data"]
            continue
        for each in known:
            lines += [
                "",
                f"# {satellite} channel {each.channel}: paste into its table of sim.channels",
                f"pointing_deg = {each.fitted_deg.value:.3f}",
            ]
    return lines


def choose_records(records: Iterable[Tsi]) -> list[Tsi]:
    """Unflagged ones, spread evenly over each channel's time. They come sorted by time."""
    by_channel: dict[tuple[str, int], list[Tsi]] = {}
    for record in records:
        if not record.flags:
            by_channel.setdefault((record.satellite, record.channel), []).append(record)
    return [record for own in by_channel.values() for record in own[:: ceil(len(own) / _MOST_LOOKS)]]


def channel_pointings(
    satellite: str, sim: Sim, records: Sequence[Tsi], messages: Iterable[Solar], self_tests: Iterable[Cavity]
) -> list[ChannelPointing]:
    """From one satellite's chosen records, with the constants that hold at the last of them."""
    sim = sim.eras().at(max(to_ms(record.time) for record in records))
    numbers = range(1, len(sim.channels) + 1)
    wanted = {(record.channel, to_ms(record.time)): record for record in records}
    inboxes = {number: Inbox(Counter()) for number in numbers}
    for message in messages:
        if (message.channel, to_ms(message.time)) in wanted and message.channel in inboxes:
            inboxes[message.channel].offer(to_ms(message.time), pack(message))
    tests = {record.id: record for record in self_tests}
    sweeps = {
        number: _sweeps(CavityModel(satellite, sim, number), inbox, wanted, tests)
        for number, inbox in inboxes.items()
        if len(inbox) >= _FEWEST_LOOKS
    }
    fitted = {}
    if sweeps:
        pointings_deg = [channel.pointing_deg for channel in sim.channels]
        field = FieldOfView(
            pointings_deg, sim.full_half_angle_deg, sim.clear_half_angle_deg, sim.orbit_period_min
        )
        estimates = fit_pointing(field, list(sweeps.values()), sim.noise.cavity_codes)
        fitted = dict(zip(sweeps, estimates, strict=True))
    return [
        ChannelPointing(
            satellite, number, len(inboxes[number]), channel.pointing_deg, fitted.get(number, Estimate())
        )
        for number, channel in zip(numbers, sim.channels, strict=True)
    ]


def _sweeps(
    cavity: CavityModel,
    inbox: Inbox,
    records: Mapping[tuple[int, int], Tsi],
    self_tests: Mapping[str, Cavity],
) -> Sweeps:
    looks = max(
        batches(inbox, inbox.times), key=lambda batch: len(batch.time_ms)
    )  # the usual shape of packet
    own = [records[cavity.number, time_ms] for time_ms in looks.time_ms.tolist()]
    responses = []
    for record in own:
        self_test = self_tests.get(record.self_test_id or "")
        responses.append((response_of(self_test) if self_test else None) or cavity.configured)
    with np.errstate(all="ignore"):
        balance = cavity.balance(looks, responses)
    cold_w_m2 = np.array([record.cold_space for record in own])
    return Sweeps(
        pointing_deg=cavity.channel.pointing_deg,
        codes=balance.opened + ((balance.offset - cold_w_m2) / balance.per_code)[:, None],
        interval_s=looks.interval_s,
        sun_angle_deg=np.array([record.sun_angle_deg for record in own]),
        tau_s=balance.tau_s - cavity.channel.non_equivalent_time_s,
    )
