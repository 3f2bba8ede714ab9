"""Whatever an operator does on the way, the history ends as that of one clean run."""

import random
import subprocess
from contextlib import suppress

import pytest

from sunstream.link.profile import PROFILES
from sunstream.simulate.mission import Simulation
from sunstream.simulate.scenario import Scenario, SimulatedFault
from tests.cli.support import exports
from tests.engine.support import STATION, station_with
from tests.support import SUNSTREAM, sunstream

GPS_TIME = """[[satellites.FY-3A.layouts]]
apid = 258
message = "solar"
layout = "sunstream_schemas.packets:SOLAR"
time_scale = "gps"
sample_interval_s = 5.0

[satellites.FY-4A]
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Station files by name, and recordings that overlap."""

    def station(*edits):
        return station_with(tmp_path_factory.mktemp("station"), *edits).path

    text = STATION.path.read_text()
    stations = {
        "own": station(("= 1.0083", "= 1.0084")),
        "constant": station(("= 1.0066", "= 1.0071")),
        "layout": station(("[satellites.FY-4A]\n", GPS_TIME)),
        "no FY-4A": station((text[text.index("[satellites.FY-4A]") :], "")),
        "no radiometer": station(
            (
                text[text.index("[satellites.FY-3A.sim]") : text.index("[satellites.FY-4A]")],
                "keep_apids = [1]\n",
            )
        ),
    }
    scenario = Scenario(days=4, faults=(SimulatedFault.parse("heat-sink-step=2@2"),))
    passes = [each.data for each in Simulation(STATION.chosen(None), scenario).passes(PROFILES["fy3"])]
    folder = tmp_path_factory.mktemp("recordings")
    step = len(passes) // 4 + 1
    for first in range(0, len(passes), step):
        (folder / f"{first}.cadu").write_bytes(b"".join(passes[first : first + step + 5]))
    return stations, sorted(folder.iterdir())


def killed(rng, *args):
    """Kills the command at a random moment, unless it has ended by then."""
    with suppress(subprocess.TimeoutExpired):
        subprocess.run(
            [*SUNSTREAM, *map(str, args)], capture_output=True, timeout=rng.uniform(0.5, 1.5), check=False
        )


@pytest.mark.parametrize("seed", range(3))
def test_passes_kills_station_files_and_copies_end_as_a_clean_run(files, tmp_path, seed):
    stations, recordings = files
    whole = [stations[name] for name in ("own", "constant", "layout")]
    rng = random.Random(seed)
    mishaps = ["killed worker", "other station", "partial station", "no station", "copy"]
    first, *steps = rng.sample(recordings, len(recordings))
    steps = rng.sample(steps + mishaps, len(steps) + len(mishaps))
    store = tmp_path / "store"
    sunstream("process", first, "--config", rng.choice(whole), "--store", store)
    for step in steps:
        calibrate = ["calibrate", "--until-idle", "--store", store]
        match step:
            case "killed worker":
                killed(rng, *calibrate, "--config", rng.choice(list(stations.values())))
            case "other station":
                sunstream(*calibrate, "--config", rng.choice(whole))
            case "partial station":
                sunstream(*calibrate, "--config", stations[rng.choice(["no FY-4A", "no radiometer"])])
            case "no station":
                before = exports(store)
                sunstream("process", first, "--store", store, status=2)
                assert exports(store) == before
            case "copy":
                copy = ["copy", "--store", store, "--to-store", tmp_path / "copy"]
                killed(rng, *copy)
                sunstream(*copy)
                store = tmp_path / "copy"
            case recording:
                process = ["process", recording, "--store", store, "--config"]
                killed(rng, *process, rng.choice(whole))
                sunstream(*process, rng.choice(whole))
    last = rng.choice(whole)
    sunstream("calibrate", "--until-idle", "--store", store, "--config", last)
    sunstream("process", *recordings, "--store", tmp_path / "clean", "--config", last)
    assert exports(store) == exports(tmp_path / "clean")
    assert all(exports(store)[kind] for kind in ("tsi", "diffuser", "housekeeping", "alerts"))
    for each in store, tmp_path / "clean":
        sunstream("export", "packets", "--store", each, "-o", each / "all.pkts")
    assert (store / "all.pkts").read_bytes() == (tmp_path / "clean/all.pkts").read_bytes()
