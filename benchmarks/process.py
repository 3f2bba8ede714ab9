"""`process` and a whole replay, each against interpreted construct merely parsing the same packets."""

import shutil
import tempfile
from pathlib import Path
from statistics import median

from benchmarks import mission
from benchmarks.measure import verdict, wall_seconds
from tests.support import peak_mb, sunstream

RUNS = 9
GOAL_RATIO = 2


def main(store):
    packets = mission.packets()
    options = ["--config", mission.station_file(), "--store", store]
    process = ["process", mission.recording(), *options]
    peak = peak_mb(*process)  # this run also lets numba compile
    process_times_s = []
    replay_times_s = []
    peer_times_s = []
    for _ in range(RUNS):  # in turn, so that all meet the same load
        shutil.rmtree(store)
        process_times_s.append(wall_seconds(lambda: sunstream(*process)))
        peer_times_s.append(wall_seconds(lambda: mission.parse_with_construct(packets)))
        shutil.rmtree(store / "cache", ignore_errors=True)
        replay_times_s.append(wall_seconds(lambda: sunstream("calibrate", "--until-idle", *options)))
    process_s = median(process_times_s)
    replay_s = median(replay_times_s)
    peer_s = median(peer_times_s)
    ratio = peer_s / process_s
    print(
        f"process: {process_s:.2f} s and {peak:.0f} MB, construct parsing {peer_s:.2f} s, "
        f"{ratio:.2f} times as fast\n"
        f"  goal: {GOAL_RATIO} times at least: {verdict(ratio >= GOAL_RATIO)}\n"
        f"replay with no cache: {replay_s:.2f} s, or {len(packets) / replay_s:,.0f} messages a second, "
        f"{peer_s / replay_s:.2f} times as fast as construct\n"
        f"  method: whole commands on mission.cadu, by the clock; the median of {RUNS}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name, "store"))
