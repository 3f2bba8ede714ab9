"""What a long history costs: adding half a day to it, and restarting on it.

The housekeeping part needs 7 GB in the temporary folder, and some ten minutes.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from benchmarks import housekeeping, mission
from benchmarks.measure import wall_seconds
from tests.support import SUNSTREAM, peak_mb, sunstream

COPIES = 4
HALF_A_DAY = 41  # packets
PACKETS_AT_ONCE = 500_000


def half_days(folder):
    packets = mission.repeated(COPIES)
    history = len(packets) * 5 * 365 // (COPIES * mission.DAYS)
    options = ["--link", "packets", "--config", mission.station_file()]

    def process(some, store):
        (folder / "pass.pkts").write_bytes(b"".join(some))
        return wall_seconds(
            lambda: sunstream("process", folder / "pass.pkts", *options, "--store", folder / store)
        )

    process(packets[:history], "long")
    pairs = []
    for number in range(9):
        some = packets[history + number * HALF_A_DAY :][:HALF_A_DAY]
        pairs.append((process(some, "long"), process(some, f"empty{number}")))
    long_s, empty_s = map(median, zip(*pairs, strict=True))
    shutil.rmtree(folder / "long/cache")
    uncached_s = process(some, "long")
    print(
        f"half a day: {long_s:.2f} s after five years, {empty_s:.2f} s into an empty store, "
        f"{long_s / empty_s:.1f} times as long; with no cache {uncached_s:.1f} s"
    )


def restarts(folder):
    options = ["--config", housekeeping.station_file(folder), "--store", folder / "hit"]
    restart = ["calibrate", "--until-idle", *options]
    stored = 0
    times_s = []
    for total in 3_000_000, 30_000_000:
        command = [*SUNSTREAM, "process", "-", "--link", "packets", *options]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
            for first in range(stored, total, PACKETS_AT_ONCE):
                process.stdin.write(housekeeping.repeated(first, PACKETS_AT_ONCE, interval_s=1).tobytes())
        assert process.returncode == 0
        stored = total
        times_s.append(wall_seconds(lambda: sunstream(*restart), runs=3))
        cached_mb = peak_mb(*restart)
        shutil.rmtree(folder / "hit/cache")
        peaks_mb = []
        uncached_s = wall_seconds(lambda peaks_mb=peaks_mb: peaks_mb.append(peak_mb(*restart)))
        print(
            f"restart on {total:,} packets: {times_s[-1]:.2f} s and {cached_mb:.0f} MB; "
            f"with no cache {uncached_s:.0f} s and {peaks_mb[0]:.0f} MB",
            flush=True,
        )
    print(f"ten times the packets take {times_s[1] / times_s[0]:.1f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        half_days(Path(name))
        restarts(Path(name))
