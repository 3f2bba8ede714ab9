"""Whether `run` on Kafka keeps up with 300 Mbit/s over TCP, and loses nothing."""

import argparse
import socket
import time

import numpy as np

from benchmarks.live import on_kafka
from benchmarks.measure import reference, verdict
from sunstream.simulate.downlink import Framer, encode
from tests.live.support import FY3, LISTEN, Downlink, Place, Running, connect, hang_up
from tests.support import sunstream

RATE_MBIT_S = 300
GOAL_LATE_S = 1.0
PIECE_BYTES = 1 << 18
FILLER_FRAMES = 1024


def dump(seconds, config):
    """Mostly other instruments' data, as bits and as packets, around SIM packets that are all new."""
    rng = np.random.default_rng(0)
    others = [b"\x08\x05\xc0\x00" + (993).to_bytes(2) + rng.bytes(994) for _ in range(FILLER_FRAMES // 4)]
    frames = Framer(FY3, 49, 12, replay=True).frames(others)
    filler = encode(frames + Framer(FY3, 49, 3).bitstream_frames(FILLER_FRAMES - len(frames), rng), FY3)
    passes = Downlink(config, "FY-3A", days=seconds).passes  # a day of the instrument's in each second
    share = int(seconds * RATE_MBIT_S * 1e6 / 8 / len(passes) / FY3.cadu_bytes + 1) * FY3.cadu_bytes
    ring = memoryview(filler * (2 + share // len(filler)))
    pieces = []
    for number, each in enumerate(passes):
        pieces += [each, ring[number * share % len(filler) :][:share]]
    return pieces, b"".join(passes)


def looped(seconds, config):
    """Nothing but SIM packets: 18 months of new ones in the first half second, and then their repeats."""
    data = reference("recordings/mission.cadu").read_bytes()
    pieces = [memoryview(data)[start : start + PIECE_BYTES] for start in range(0, len(data), PIECE_BYTES)]
    return pieces * int(seconds * RATE_MBIT_S * 1e6 / 8 / len(data) + 1), data


def play(port, pieces):
    """Returns how late the sender ever fell, how long after the end all was on disk, and the duration."""
    connection, late_s = connect(port), 0.0
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, PIECE_BYTES)
    started_s = due_s = time.monotonic()
    for piece in pieces:
        time.sleep(max(due_s - time.monotonic(), 0))
        connection.sendall(piece)
        due_s += len(piece) * 8e-6 / RATE_MBIT_S
        late_s = max(late_s, time.monotonic() - due_s)
    hang_up(connection)
    return late_s, max(time.monotonic() - due_s, 0), due_s - started_s


def measure(make, seconds, *, steady):
    config = reference("recordings/station.toml")
    pieces, ours = make(seconds, config)
    with on_kafka() as place:
        undisturbed = Place(place.location.store.parent)
        (file := place.location.store.parent / "ours.cadu").write_bytes(ours)
        sunstream("process", file, "--config", config, *undisturbed.options)
        expected = undisturbed.current()
        with Running("run", LISTEN, "--http", 0, "--config", config, *place.options) as run:
            run.says("partitions:")
            time.sleep(3)  # a station's process is up before the pass
            before_s = run.cpu_s
            late_s, behind_s, duration_s = play(run.port(), pieces)
            load, peak_mb = (run.cpu_s - before_s) / duration_s, run.peak_mb
            ended_s = time.time()
            run.until(lambda: place.current() == expected, "the export of an unhurried run", 1)
            published_s = max(entry.written_s for entry in place.history("tsi")) - ended_s
            run.stop()
    met = max(late_s if steady else 0, behind_s, published_s) < GOAL_LATE_S
    print(
        f"throughput, {make.__name__}: {RATE_MBIT_S} Mbit/s for {duration_s:.0f} s on {load:.0%} of a core "
        f"and {peak_mb:.0f} MB; nothing lost of {len(expected['tsi']):,} measurements. The sender was held "
        f"back by {late_s:.2f} s at most; all was on disk {behind_s:.2f} s after the end, and published "
        f"{max(published_s, 0):.2f} s later\n"
        f"  goal: nothing lost, and under {GOAL_LATE_S:.0f} s behind "
        f"{'throughout' if steady else 'by the end'}: {verdict(met)}\n"
        f"  method: paced over TCP to `run` on Kafka. {make.__doc__}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds
    measure(dump, seconds, steady=True)
    measure(looped, seconds, steady=False)


if __name__ == "__main__":
    main()
