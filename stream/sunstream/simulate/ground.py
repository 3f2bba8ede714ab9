"""Simulated ground tests, as the files that their loggers would write. The same seed gives the same files.

The ratios, WRR factors, time constants and delays are the papers'. The weather and the noise are assumed.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sunstream.files.atomic import whole_file
from sunstream.physics.arrays import Floats
from sunstream.physics.bench import double_exponential, overlay_delay_s, rise

RATIOS = {"AR1": 1.0083, "AR2": 1.0066, "AR3": 1.0065}  # Yang 3
REFERENCE_FACTORS = {"SIAR-1a": 1.001928, "SIAR-2c": 1.000016}  # Yang 1

_COMPARISON_START = np.datetime64("2007-09-20T02:00:00")
_READING_INTERVAL_S = 10.0
_READING_NOISE = 4e-4  # relative
_CLOUDS = 6
_CLEANING_READINGS = 6
_OUTAGE_READINGS = 30
_SKIPPED_SHARE = 0.05
_READINGS_PER_SKY_READING = 6

_BENCH_RATE_HZ = 5
_BENCH_SAMPLES = 1850
_BENCH_ON_S = 10
_BENCH_OFF_S = 190
_BENCH_COLD_CODES = 4000
_BENCH_STEP_CODES = 6413  # 45 mW


class BenchCavity(NamedTuple):
    optical_tau_s: float
    electrical_tau_s: float
    delay_s: float

    @property
    def heater_lag_s(self) -> float:
        """What the time constants leave of the delay, taken as a late start of the heater."""
        return self.delay_s - overlay_delay_s(self.optical_tau_s, self.electrical_tau_s)


CAVITIES = {  # Yi, Table 1
    "SIAR-4A": BenchCavity(18.54, 18.60, 0.2),
    "SIAR-4B": BenchCavity(14.17, 14.24, 0.2),
    "SIAR-4C": BenchCavity(16.09, 16.54, 0.4),
    "SIAR-4D": BenchCavity(16.54, 17.23, 1.8),
}


class ComparisonFiles(NamedTuple):
    instruments: list[Path]
    references: list[Path]
    sky: Path


class _Stamped(NamedTuple):
    stamp: str  # in ISO 8601, with no zone
    w_m2: float  # NaN where there is no reading


class _Cloud(NamedTuple):
    centre_s: float
    width_s: float
    depth: float

    def transmittance(self, t_s: Floats) -> Floats:
        return 1 - self.depth * np.exp(-(((t_s - self.centre_s) / self.width_s) ** 2))


def write_comparison(folder: Path, seed: int = 0, hours: float = 4.0) -> ComparisonFiles:
    """The instruments' files are one each of CSV, TOA5 and comparison form, with a reading every 10 s.

    Each radiometer is cleaned once, is off for five minutes, and skips one reading in twenty.
    """
    random = np.random.default_rng(seed)
    t_s = np.arange(0.0, hours * 3600, _READING_INTERVAL_S)
    stamps = np.datetime_as_string(_COMPARISON_START + t_s.astype("timedelta64[s]"))
    zenith_deg = 30 + 30 * np.abs(2 * t_s / t_s[-1] - 1)
    clear_w_m2 = 1050 * np.exp(-0.12 / np.cos(np.radians(zenith_deg)))
    sky_w_m2 = 6 + 2 * np.sin(t_s / 5000)
    clouds = [
        _Cloud(
            centre_s=random.uniform(0, t_s[-1]),
            width_s=random.uniform(30, 150),
            depth=random.uniform(0.05, 0.9),
        )
        for _ in range(_CLOUDS)
    ]

    def readings(scale: float, background_w_m2: Floats | float) -> list[_Stamped]:
        # Radiometers differ in speed and place, so each sees a cloud at its own moment.
        seen_s = t_s + random.uniform(-4, 4)
        shade = np.prod([cloud.transmittance(seen_s) for cloud in clouds], axis=0)
        noise = random.normal(0, _READING_NOISE, len(t_s))
        values = scale * clear_w_m2 * shade * (1 + noise) + background_w_m2
        cleaning, outage = random.integers(len(t_s), size=2)
        values[cleaning : cleaning + _CLEANING_READINGS] *= random.uniform(0, 0.9)
        values[outage : outage + _OUTAGE_READINGS] = np.nan
        values[random.random(len(t_s)) < _SKIPPED_SHARE] = np.nan
        return list(map(_Stamped, stamps, values))

    instruments = [
        _as_csv(folder, "AR1", readings(RATIOS["AR1"], sky_w_m2)),
        _as_toa5(folder, "AR2", readings(RATIOS["AR2"], sky_w_m2)),
        _as_comparison_form(folder, "AR3", readings(RATIOS["AR3"], sky_w_m2)),
    ]
    references = [
        _as_comparison_form(folder, name, readings(1 / factor, 0.0), factor)
        for name, factor in REFERENCE_FACTORS.items()
    ]
    sky_rows = list(map(_Stamped, stamps, sky_w_m2 + random.normal(0, 0.1, len(t_s))))
    sky = _as_csv(folder, "sky", sky_rows[::_READINGS_PER_SKY_READING])
    return ComparisonFiles(instruments, references, sky)


def bench_curves(
    cavity: BenchCavity, seed: int = 0, noise_codes: float = 3.0
) -> tuple[Floats, Floats, Floats]:
    """Times at 5 Hz, and the optical and electrical codes, for 45 mW switched on at 10 s and off at 190 s."""
    random = np.random.default_rng(seed)
    t_s = np.arange(_BENCH_SAMPLES) / _BENCH_RATE_HZ

    def curve(tau_s: float, lag_s: float) -> Floats:
        heated = rise(t_s - _BENCH_ON_S - lag_s, tau_s) - rise(t_s - _BENCH_OFF_S - lag_s, tau_s)
        noise = random.normal(0, noise_codes, len(t_s))
        return np.round(_BENCH_COLD_CODES + _BENCH_STEP_CODES * heated + noise)

    return t_s, curve(cavity.optical_tau_s, 0.0), curve(cavity.electrical_tau_s, cavity.heater_lag_s)


def write_bench(path: Path, cavity: BenchCavity = CAVITIES["SIAR-4D"], seed: int = 0) -> Path:
    lines = ["time_s,optical,electrical"]
    for t_s, optical, electrical in zip(*bench_curves(cavity, seed), strict=True):
        lines.append(f"{t_s:.1f},{optical:.0f},{electrical:.0f}")
    return _write(path, lines)


def pulse(cavity: BenchCavity, delay_s: float = 0.0) -> tuple[Floats, Floats]:
    """Times, and the cavity's excursion as a share of the step, when light replaces as much heater power.

    The heater is turned down at 0 and the shutter opens `delay_s` later (Yi, figure 8).
    """
    t_s = np.arange(2400) / 20
    temperature = double_exponential(
        t_s - cavity.heater_lag_s,
        start=1.0,
        electrical=0.0,
        optical=1.0,
        electrical_tau_s=cavity.electrical_tau_s,
        optical_tau_s=cavity.optical_tau_s,
        delay_s=delay_s - cavity.heater_lag_s,
    )
    return t_s, temperature - 1.0


def _as_csv(folder: Path, name: str, rows: list[_Stamped]) -> Path:
    body = (f"{stamp}Z,{value:.2f}" for stamp, value in rows if np.isfinite(value))
    return _write(folder / f"{name}.csv", [f"time,{name} (W/m2)", *body])


def _as_toa5(folder: Path, name: str, rows: list[_Stamped]) -> Path:
    head = [
        '"TOA5","simulated","CR1000","0","CR1000.Std.32","CPU:compare.CR1","0","Sun"',
        f'"TIMESTAMP","RECORD","BattV","{name}"',
        '"TS","RN","Volts","W/m^2"',
        '"","","Smp","Smp"',
    ]
    body = (
        f'"{stamp.replace("T", " ")}",{record},12.8,{value:.2f}'.replace("nan", '"NAN"')
        for record, (stamp, value) in enumerate(rows)
    )
    return _write(folder / f"{name}.dat", [*head, *body])


def _as_comparison_form(folder: Path, name: str, rows: list[_Stamped], factor: float = 1.0) -> Path:
    body = (
        f"{stamp.replace('-', ' ').replace('T', ' ')} {value:.2f}"
        for stamp, value in rows
        if np.isfinite(value)
    )
    return _write(folder / f"{name}.dat", [name, f"WRR {factor:.6f}", *body])


def _write(path: Path, lines: Iterable[str]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
