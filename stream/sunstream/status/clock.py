"""The station's own time, as against the time in packets."""

import time


def wall_clock_ms() -> int:
    return int(time.time() * 1000)
