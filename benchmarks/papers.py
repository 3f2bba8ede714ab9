"""Each paper's numbers beside ours. None of this needs the reference data."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sunstream.ground.characterise import characterise
from sunstream.ground.compare import Settings, compare
from sunstream.physics import diffuser, papers
from sunstream.physics.bench import Measured, radiant_power_mw
from sunstream.physics.incidence import FieldOfView, Sweep
from sunstream.simulate import ground
from sunstream_schemas.times import DAY_MS, to_ms

POINTINGS_DEG = 22, 27, 32
# From 17° to 22° by halves; the table goes on to 27° in mirror image.
ZHANG_TABLE_2 = [
    19867.6,
    19884.4,
    19899.3,
    19912.4,
    19923.7,
    19933.2,
    19941.0,
    19946.9,
    19951.2,
    19953.7,
    19954.6,
]
ZHANG_TABLE_1_S = {-13.3: 66, -9.3: 133.8, 0: 291.3, 9.3: 448.8, 13.3: 516.5, 17.2: 582.5}
THERMAL_FACTORS = {
    (22, 22): 1.000508,
    (27, 27): 1.000235,
    (27, 22): 1.004070,
    (30, 22): 1.010117,
    (30, 32): 1.000745,
}


class Row(NamedTuple):
    source: str
    quantity: str
    theirs: float
    ours: float
    tolerance: float
    digits: int
    basis: str = "formula"

    @property
    def agrees(self):
        return abs(self.ours - self.theirs) <= self.tolerance


def zhang_table_2() -> Iterator[Row]:
    """Each row is for a channel that captured the Sun itself."""
    angles = np.arange(17, 27.1, 0.5)
    codes = papers.ZHANG_SET_POINT_CODES / papers.zhang2011(angles, [22], 22)[1]
    for angle, theirs, ours in zip(angles, ZHANG_TABLE_2 + ZHANG_TABLE_2[-2::-1], codes, strict=True):
        yield Row(
            "Zhang, Table 2", f"Code at {angle:g}°", theirs, ours, 0.15, 2, "formula, one constant fitted"
        )


def zhang_table_1() -> Iterator[Row]:
    for angle, theirs in ZHANG_TABLE_1_S.items():
        basis = "formula; printed as 292.3" if angle == 0 else "formula"
        yield Row(
            "Zhang, Table 1", f"Time at {angle:g}°, s", theirs, papers.zhang_crossing_s(angle), 0.1, 2, basis
        )


def yang() -> Iterator[Row]:
    gamma = papers.yang2010(np.array([30.0]), POINTINGS_DEG, 22)[0][0]
    yield Row("Yang 17", "γ of channel 1 at α = 30°, degrees", 7.836, gamma, 0.0005, 4)
    swing = 100 * (1 / papers.yang_eq4(to_ms("2009-01-01") + DAY_MS * np.arange(365)) - 1)
    yield Row("Yang 4", "Irradiance at perihelion, %", 3.34, swing.max(), 0.005, 3)
    yield Row("Yang 4", "Irradiance at aphelion, %", -3.34, swing.min(), 0.005, 3)
    with tempfile.TemporaryDirectory() as folder:
        logs = ground.write_comparison(Path(folder))
        found = compare(logs.instruments, logs.references, Settings(sky=[logs.sky])).instruments
    for (name, ratio), instrument in zip(ground.RATIOS.items(), found, strict=True):
        yield Row("Yang 3", f"Ratio of {name}", ratio, instrument.ratio.mean, 0.0002, 5, "simulated readings")


def yi() -> Iterator[Row]:
    for name, cavity in ground.CAVITIES.items():
        with tempfile.TemporaryDirectory() as folder:
            found = (
                characterise(ground.write_bench(Path(folder, "bench.csv"), cavity)).radiometers[0].response
            )
        for symbol, theirs, ours in zip(("τ_O", "τ_E"), cavity, found, strict=False):
            yield Row(
                "Yi, Table 1", f"{symbol} of {name}, s", theirs, ours.value, 0.05, 3, "simulated curves"
            )
    power = radiant_power_mw(
        open_code=Measured(12173, 1.5),
        closed_code=Measured(41372, 1.5),
        reference_code=Measured(32767, 1.5),
        reference_voltage_v=Measured(5.1287, 0.0001),
        resistance_ohm=Measured(852.89, 0.02),
        imbalance_codes=Measured(10, 3),
        sensitivity_mw_per_code=Measured(7.014e-3, 4.7e-5),
    )
    yield Row("Yi 20", "Radiant power, mW", 44.98, power.value, 0.005, 3, "formula; D₂ solved for")
    yield Row(
        "Yi 21", "Its uncertainty, mW", 0.022, power.uncertainty, 0.0005, 4, "formula; printed as 0.028"
    )


def wang() -> Iterator[Row]:
    yield Row("Wang 4.2", "0.1° at 50°, %", 0.21, diffuser.cosine_error_percent(50, 0.1), 0.005, 3)
    for bands, geometry, theirs in ("band 1", 0.48, 0.74), ("bands 2 and 3", 0.16, 0.58):
        ours = diffuser.budget_percent(0.5, geometry, 0.13, 50, 0.1)
        yield Row("Wang, Table 2", f"Budget of {bands}, %", theirs, ours, 0.005, 3)


def thermal() -> Iterator[Row]:
    for (alpha, pointing), theirs in THERMAL_FACTORS.items():
        sweep = Sweep(FieldOfView(POINTINGS_DEG, 17.2, 9.3, 101.5), np.array([float(alpha)]), pointing)
        ours = 1 / sweep.response(360, np.array([18.0]))[0]
        quantity = f"`thermal` factor, α {alpha}°, A {pointing}°"
        yield Row("Zhang 16", quantity, theirs, ours, 3e-6, 7, "a separate solution, not the paper's")


SECTIONS = zhang_table_1, zhang_table_2, thermal, yang, yi, wang
