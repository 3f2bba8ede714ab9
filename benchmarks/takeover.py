"""How long a worker on another machine needs to take a partition over, and how that grows with the history.

It needs 7 GB in the temporary folder, and some ten minutes.
"""

import os
import shutil
import subprocess
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from benchmarks import housekeeping
from benchmarks.live import on_kafka
from benchmarks.measure import verdict
from tests.live.support import Running
from tests.support import SUNSTREAM

FEW_PACKETS = 3_000_000
MANY_PACKETS = 30_000_000
PACKETS_AT_ONCE = 500_000
RUNS = 3
GOAL_RATIO = 3
GOAL_MB = 1000
STAMP = r"(\S+) info: "


class Takeover(NamedTuple):
    seconds: float  # from the rebalance
    noticed_s: float  # from the kill to the rebalance
    peak_mb: float


def add_history(first, end, options, folder):
    command = [*SUNSTREAM, "process", "-", "--link", "packets", *options]
    environment = {**os.environ, "XDG_CACHE_HOME": str(folder / "ingest")}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=environment
    ) as process:
        for start in range(first, end, PACKETS_AT_ONCE):
            process.stdin.write(housekeeping.repeated(start, PACKETS_AT_ONCE, interval_s=1).tobytes())
    assert process.returncode == 0


def take_over(options, folder):
    """With one partition, the first worker keeps it, and the second stands by."""
    for machine in ("owner", "heir"):
        shutil.rmtree(folder / machine, ignore_errors=True)
    with Running("calibrate", *options, env={"XDG_CACHE_HOME": str(folder / "owner")}) as owner:
        owner.says("replayed")
        with Running("calibrate", *options, env={"XDG_CACHE_HOME": str(folder / "heir")}) as heir:
            heir.says("fetched its cache")
            killed_s = time.time()
            owner.kill()
            rebalanced_s = logged_s(heir, "this worker's partitions: 0")
            ready_s = logged_s(heir, "partition 0: replayed")
            peak_mb = heir.peak_mb
            heir.stop()
    return Takeover(ready_s - rebalanced_s, rebalanced_s - killed_s, peak_mb)


def logged_s(worker, text):
    return datetime.fromisoformat(worker.says(STAMP + text)[1]).timestamp()


def main(folder):
    os.environ["SUNSTREAM_KAFKA_PARTITIONS"] = "1"
    medians = []
    with on_kafka() as place:
        options = ["--config", housekeeping.station_file(folder), *place.options]
        for first, end in (0, FEW_PACKETS), (FEW_PACKETS, MANY_PACKETS):
            add_history(first, end, options, folder)
            median = sorted(take_over(options, folder) for _ in range(RUNS))[RUNS // 2]
            medians.append(median)
            print(
                f"takeover on {end:,} packets: {median.seconds:.2f} s and {median.peak_mb:.0f} MB, from a "
                f"rebalance that came {median.noticed_s:.1f} s after the kill",
                flush=True,
            )
    few, many = medians
    ratio = many.seconds / few.seconds
    from_kill = (many.noticed_s + many.seconds) / (few.noticed_s + few.seconds)
    is_met = ratio < GOAL_RATIO and many.peak_mb < GOAL_MB
    print(
        f"ten times the packets take {ratio:.1f} times as long, or {from_kill:.1f} times from the kill\n"
        f"  goal: under {GOAL_RATIO} times, and under {GOAL_MB} MB: {verdict(is_met)}\n"
        "  method: HIT packets in 600 s bins. Of two workers the owner is killed, and the other, which never "
        "held the partition, has fetched its cache; by its diagnostics, from its new share to the end of its "
        f"replay; the median of {RUNS}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
