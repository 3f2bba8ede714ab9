"""A live feed with faults and reconnections, under which only the state may grow."""

import argparse
import asyncio
import random
import socket
import struct
import sys
import time
import urllib.request
from contextlib import suppress
from statistics import median

from benchmarks.live import on_kafka
from sunstream.simulate.scenario import SimulatedFault
from tests.live.support import LISTEN, UDP, Downlink, Running, connect, deliver, hang_up
from tests.support import ROOT

PASSES_A_SECOND, PASSES_A_DAY = 8, 23
STATE_MB = 0.002  # for each measurement
SLACK = {"MB": 10, "file handles": 3, "threads": 3, "tasks": 12}
FAULTS = "symbol-errors=6", "marker-errors=2", "bit-offset=3", "noise-bytes=3000", "heat-sink-drift=0.03@5"
PROBED = [sys.executable, "-c", "from benchmarks.soak import probed; probed()"]


def probed():
    """The command as it is, but printing its number of asyncio tasks every second."""
    from sunstream.cli import main
    from sunstream.service.service import Service

    async def count():
        while not await asyncio.sleep(1):
            print(len(asyncio.all_tasks()), flush=True)

    async def run(service, plain=Service.run):
        counting = asyncio.create_task(count())
        await plain(service)
        counting.cancel()

    Service.run = run
    main()


def mistreat(run, demodulator, data, rng):
    """Copies and parts of a pass, by every way in."""
    with connect(run.port()) as connection:
        connection.sendall(data[: rng.randrange(len(data))] + rng.randbytes(rng.randrange(200_000)))
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))  # ends by a reset
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(data[: rng.randrange(len(data))][:60_000], ("127.0.0.1", run.port("udp")))
    with suppress(BlockingIOError):
        connection, _ = demodulator.accept()
        connection.sendall(data)
        hang_up(connection)


def gauges(run):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{run.port('http')}/metrics", timeout=60) as answer:
        answer.read()
    return (
        int(run.status("VmRSS")) / 1000,
        run.handles,
        int(run.status("Threads")),
        int(run.output.split()[-1]),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    seconds, rng = 60 * parser.parse_args().minutes, random.Random(0)
    downlink = Downlink(
        days=seconds * PASSES_A_SECOND / PASSES_A_DAY, faults=tuple(map(SimulatedFault.parse, FAULTS))
    )
    with on_kafka() as place, socket.create_server(("127.0.0.1", 0)) as demodulator:
        demodulator.setblocking(False)
        sources = LISTEN, UDP, f"tcp://127.0.0.1:{demodulator.getsockname()[1]}"
        with Running("run", *sources, "--http", 0, *place.options, command=PROBED, cwd=ROOT) as run:
            run.says("partitions:")
            run.until(lambda: run.output, "the probe")
            samples, started_s = [], time.monotonic()
            for number, data in enumerate(downlink.passes, 1):
                mistreat(run, demodulator, data, rng)
                deliver(run.port(), data)
                time.sleep(max(started_s + seconds * number / len(downlink.passes) - time.monotonic(), 0))
                if not number % PASSES_A_SECOND:
                    samples.append(gauges(run))
            measurements = sum(b"/solar/" in message for message in downlink.messages)
            run.until(lambda: len(place.current("tsi")["tsi"]) == measurements, "every measurement", 1)
            run.stop()
        assert place.messages() == downlink.messages, "messages were lost"
    fifth, grown = len(samples) // 5, []
    print(f"soak: {len(downlink.passes):,} passes in {seconds / 60:g} minutes; nothing lost")
    for column, (name, slack) in enumerate(SLACK.items()):
        early, late = (median(row[column] for row in samples[n * fifth : (n + 1) * fifth]) for n in (1, 4))
        allowed = slack + (name == "MB") * STATE_MB * measurements * 3 / 5
        print(f"  {name}: {early:.0f}, then {late:.0f}; {allowed:.0f} more are allowed")
        grown += [name] * (late - early > allowed)
    print(
        "  goal: flat, apart from 2 KB of state for each measurement\n"
        "  method: `run` on Kafka, fed damaged passes, noise, resets and ever new UDP senders; medians of "
        "the second fifth of the time and of the last"
    )
    if grown:
        raise SystemExit(f"soak: these grew: {', '.join(grown)}")


if __name__ == "__main__":
    main()
