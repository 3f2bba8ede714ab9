"""The reference data, and timing."""

import os
import time
from pathlib import Path


def reference(name):
    root = Path(__file__).resolve().parent.parent
    path = Path(os.environ.get("SUNSTREAM_TEST_DATA", root.parent / "shared")) / name
    if not path.is_file():
        raise SystemExit(f"{path} is absent; name the reference data's folder in SUNSTREAM_TEST_DATA")
    return path


def best_seconds(work, runs=7, clock=time.process_time):
    times = []
    for _ in range(runs):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def wall_seconds(work, runs=1):
    return best_seconds(work, runs, time.perf_counter)


def verdict(is_met):
    return "met" if is_met else "MISSED"
