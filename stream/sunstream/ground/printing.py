"""The ground results as JSON and as text. The two carry the same rounded numbers."""

import math
from typing import TYPE_CHECKING, Any

from sunstream.ground.compare import Comparison, Instrument

if TYPE_CHECKING:  # it brings in scipy, which `compare` can do without
    from sunstream.ground.characterise import Characterisation, Radiometer

_CHANNEL = "[[satellites.NAME.sim.channels]]"
_BENCH_ROWS = {
    "optical_time_constant": "optical time constant",
    "electrical_time_constant": "electrical time constant",
    "non_equivalent_time": "non-equivalent time",
    "delay": "delay to insert",
}


def comparison_json(result: Comparison) -> dict[str, Any]:
    return {
        "instruments": [_instrument_json(instrument) for instrument in result.instruments],
        "references": [{"name": name, "wrr_factor": k} for name, k in result.reference_factors.items()],
        "notes": result.notes + result.failures,
    }


def _instrument_json(instrument: Instrument) -> dict[str, Any]:
    ratio = instrument.ratio
    return {
        "name": instrument.name,
        "ratio": round(ratio.mean, 8),
        "ratio_uncertainty": round(ratio.uncertainty, 8),
        "wrr_factor": round(instrument.wrr_factor, 8),
        "wrr_uncertainty_ppm": math.ceil(instrument.wrr_uncertainty_ppm),
        "sd": round(ratio.sd, 8),
        "n": int(ratio.kept.sum()),
        "rejected": int((~ratio.kept).sum()),
        "cloud": int(ratio.cloud.sum()),
        "outliers": int(ratio.outlier.sum()),
        "unmatched": instrument.unmatched,
        "sky_w_m2": round(float(instrument.sky[ratio.kept].mean()), 3),
    }


def comparison_text(result: Comparison) -> str:
    rows = [_instrument_json(instrument) for instrument in result.instruments]
    width = max(len("instrument"), *(len(row["name"]) for row in rows))
    references = ", ".join(f"{name} x {k:.6f}" for name, k in result.reference_factors.items())
    lines = [
        f"Reference: {references}",
        "",
        f"{'instrument':{width}}     ratio        sd  sky W/m2     used    cloud  outliers  unmatched",
    ]
    row_form = (
        "{name:{width}} {ratio:9.6f} {sd:9.6f} {sky_w_m2:9.2f} {n:8} {cloud:8} {outliers:9} {unmatched:10}"
    )
    lines += [row_form.format(**row, width=width) for row in rows]
    theirs_ppm = result.settings.reference_uncertainty_ppm
    lines += [
        "",
        "# wrr_factor multiplies the reading, so it is 1 / ratio. Yang 18 multiplies by the ratio itself.",
    ]
    for row in rows:
        lines += [
            "",
            f"# {row['name']}: paste into its {_CHANNEL}",
            f"wrr_factor = {row['wrr_factor']:.6f}",
            f"wrr_uncertainty_ppm = {row['wrr_uncertainty_ppm']}  # includes the references' {theirs_ppm:g}",
        ]
    return "\n".join(lines)


def characterisation_json(result: "Characterisation") -> dict[str, Any]:
    return {"instruments": [_radiometer_json(each) for each in result.radiometers], "notes": result.notes}


def _radiometer_json(radiometer: "Radiometer") -> dict[str, Any]:
    found = radiometer.response
    row: dict[str, Any] = {"name": radiometer.name}
    for key, (value, uncertainty) in zip(_BENCH_ROWS, found[:4], strict=True):
        row |= {f"{key}_s": round(value, 4) + 0.0, f"{key}_uncertainty_s": math.ceil(uncertainty * 1e4) / 1e4}
    row["onset_lag_s"] = None if found.lag_s is None else round(found.lag_s, 4) + 0.0
    row["steps"] = sum(len(fit.onsets_s) for _, fit in radiometer.curves)
    return row


def characterisation_text(result: "Characterisation") -> str:
    lines = []
    for row in map(_radiometer_json, result.radiometers):
        lines.append(f"{row['name']}, from {row['steps']} steps (1 sigma)")
        for key, label in _BENCH_ROWS.items():
            lines.append(f"  {label:25}{row[f'{key}_s']:9.4f} +- {row[f'{key}_uncertainty_s']:.4f} s")
        if row["onset_lag_s"] is not None:
            lines.append(f"  {'of which later onset':25}{row['onset_lag_s']:9.4f} s")
        lines += [
            "",
            f"# {row['name']}: paste into its {_CHANNEL}",
            f"time_constant_s = {row['electrical_time_constant_s']:.3f}",
            f"non_equivalent_time_s = {row['non_equivalent_time_s']:.3f}",
            "",
        ]
    return "\n".join(lines[:-1])
