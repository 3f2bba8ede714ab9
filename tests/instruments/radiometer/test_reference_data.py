"""Against recordings from a model that shares no code with ours, and against a real radiometer."""

import json
import re

import numpy as np
import pytest

from benchmarks.scores import rms, score_recording, truth_rows, virgo_difference
from sunstream import calibrate, decode, load_station
from tests.support import sunstream


@pytest.fixture
def folder(shared):
    return shared / "recordings"


def test_glitches(folder):
    score = score_recording(folder, "rough", "rough.toml")
    unspoiled = {key for key, row in truth_rows(folder, "rough").items() if row["spoiled"] == "0"}
    good = [r for r in score.records if (r.channel, r.time) in unspoiled]
    assert np.abs(score.errors).max() < 500
    assert sum(bool(r.flags) for r in good) <= len(good) / 100
    assert np.abs(score.daily_errors).max() < 60


def test_ageing(folder):
    score = score_recording(folder, "ageing", "ageing.toml")
    assert rms(score.daily_errors) < 40
    assert abs(score.drift_per_year) < 25
    assert score.alerts == []


def test_virgo_against_the_published_correction(shared):
    difference = virgo_difference(shared / "outside/virgo")
    assert difference.rms_ppm < 45
    assert abs(difference.drift_ppm_per_year) < 4


def test_tracking(folder):
    score = score_recording(folder, "tracking", "tracking.toml")
    assert len(score.unflagged) >= 0.97 * len(score.records)
    assert abs(score.errors.mean()) < 15
    assert rms(score.errors) < 70


def test_a_slow_pole(folder):
    score = score_recording(folder, "slow-pole", "station.toml")
    assert score.unflagged == score.records
    assert abs(score.errors.mean()) < 40


@pytest.mark.parametrize(("name", "flag"), [("reset", "before_launch"), ("slow", "sun_angle_mismatch")])
def test_a_wrong_clock(folder, name, flag):
    station = load_station(folder / "rough.toml")
    products = calibrate(decode((folder / f"links/clock-{name}.cadu").read_bytes(), station), station)
    assert {flag in each.flags for each in products if each.kind == "tsi"} == {True}


def test_the_keys_that_trend_prints_remove_a_misalignment(folder, tmp_path):
    options = "--config", folder / "station.toml", "--store", tmp_path / "store"
    sunstream("process", folder / "misaligned.cadu", *options)
    fitted = sunstream("trend", *options, "--satellite", "FY-3A")
    assert fitted.stderr == ""  # no warning that it has no diffuser
    keys = re.findall(r"^pointing_deg = .*", fitted.stdout, re.MULTILINE)
    text = (folder / "rough.toml").read_text().replace("fy3a.tle", str(folder / "fy3a.tle"))
    for old, new in zip(("pointing_deg = 22.0", "pointing_deg = 27.0"), keys, strict=True):
        text = text.replace(old, new)
    (tmp_path / "mended.toml").write_text(text)
    assert abs(score_recording(folder, "misaligned", tmp_path / "mended.toml").errors.mean()) < 20
    one_day = json.loads(sunstream("trend", *options, "--to", "2009-05-01", "--json").stdout)
    assert [each["pointing_deg"] for each in one_day["channels"]] == [None] * 3


@pytest.mark.parametrize(
    ("name", "in_check", "in_process"),
    [("other-satellite.tle", "NOAA 18", "another satellite"), ("omm.kvn", "stale", "stale element sets")],
)
def test_doubtful_element_sets_are_reported(folder, tmp_path, name, in_check, in_process):
    config = tmp_path / "station.toml"
    config.write_text(
        (folder / "rough.toml").read_text().replace("fy3a.tle", str(folder / "elements" / name))
    )
    assert in_check in " ".join(sunstream("check", config).stdout.split())
    done = sunstream("process", folder / "misaligned.cadu", "--config", config, "--store", tmp_path / "store")
    assert in_process in " ".join((done.stdout + done.stderr).split())
