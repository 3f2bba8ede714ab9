"""What noise, floods, too many senders and a gzip bomb cost `run`, and how fast UDP may come."""

import gzip
import re
import socket
import tempfile
import time
from pathlib import Path

from benchmarks.measure import reference
from tests.live import abuse
from tests.live.support import UDP, Place, Running

ABUSES = {
    "a gigabyte of noise": (abuse.noise, 1000),
    "a million bad packets": (abuse.bad_packets, 1000),
    "800 clients that stall": (abuse.stalled_clients, 800),
    "50,000 UDP senders": (abuse.udp_senders, 50_000),
    "a gigabyte of UDP, unpaced": (abuse.udp_flood, 1000),
}


def bomb(folder):
    (path := folder / "bomb.gz").write_bytes(gzip.compress(bytes(100_000_000)) * 1000)
    started_s = time.monotonic()
    with Running("run", path, "--http", 0, *Place(folder).options) as run:
        run.says("warning")
        run.reset_peak()
        warned_s, before_mb = time.monotonic() - started_s, run.peak_mb
        run.says("which no downlink does")
        print(
            f"a gzip bomb of 100 GB: a warning {warned_s:.1f} s after the start, and refused after "
            f"{time.monotonic() - started_s:.1f} s; the peak grew by {run.peak_mb - before_mb:.0f} MB between"
        )


def fast_udp(folder):
    """Every packet is new, so the process is at its busiest."""
    data, place = reference("recordings/mission.cadu").read_bytes(), Place(folder)
    with (
        Running("run", UDP, "--http", 0, *place.options) as run,
        socket.socket(type=socket.SOCK_DGRAM) as out,
    ):
        address, started_s = ("127.0.0.1", run.port("udp")), time.monotonic()
        for repeat in range(3):
            for start in range(0, len(data), 1024):
                out.sendto(data[start : start + 1024], address)
                if not start % (1 << 16):
                    time.sleep(
                        max(started_s + (repeat * len(data) + start) * 8e-6 / 93 - time.monotonic(), 0)
                    )
        dropped = re.findall(r"dropped (\d+)", run.stop()) or [0]
    print(
        f"UDP at 93 Mbit/s from the moment it listens: {dropped[-1]} of {3 * len(data) // 1024:,} "
        "datagrams dropped"
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, (what, size) in ABUSES.items():
            with abuse.warm(place := Place(folder)) as run:
                outcome = abuse.suffer(run, place, what, size)
            print(
                f"{name}: {outcome.seconds:.1f} s; the peak grew by {outcome.growth_mb:.0f} MB, with "
                f"{outcome.handles} file handles; the slowest /healthz took {outcome.slowest_answer_s:.2f} s"
            )
        bomb(Path(folder))
        fast_udp(folder)
    print(
        "  goal: memory flat, the service answering, and the next pass calibrated\n"
        "  method: `run` on the embedded log, over loopback; the peak resident size, after a warm-up"
    )


if __name__ == "__main__":
    main()
