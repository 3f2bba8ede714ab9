"""Real HIT packets, repeated with new times: `process` into 600 s bins, against space_packet_parser."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import best_seconds, reference

PACKETS = 1_000_000
PACKET_BYTES = 150
APID = 1251
TICK = slice(6, 10)


def repeated(first, count, interval_s):
    real = np.frombuffer(reference("outside/housekeeping/hit.pkts").read_bytes(), np.uint8)
    real = real.reshape(-1, PACKET_BYTES)
    numbers = np.arange(first, first + count)
    packets = real[numbers % len(real)]
    packets[:, 2:4] = (0xC000 | numbers % 2**14).astype(">u2")[:, None].view(np.uint8)
    packets[:, TICK] = (interval_s * numbers).astype(">u4")[:, None].view(np.uint8)
    return packets


def station_file(folder):
    text = reference("outside/housekeeping/hit.toml").read_text().replace("bin_s = 60", "bin_s = 600")
    (folder / "hit.xml").write_bytes(reference("outside/housekeeping/hit.xml").read_bytes())
    (folder / "hit.toml").write_text(text)
    return folder / "hit.toml"


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def speed(folder):
    import space_packet_parser

    packets = repeated(0, PACKETS, interval_s=5)
    packets.tofile(folder / "hit.pkts")
    config = station_file(folder)
    definition = space_packet_parser.load_xtce(folder / "hit.xml")
    some = [bytes(packet) for packet in packets[:5000]]
    command = [sys.executable, "-m", "sunstream", "process", folder / "hit.pkts", "--link", "packets"]
    ours = theirs = 0
    for run in range(3):  # in turn, so that both meet the same load
        before_s = children_cpu_s()
        options = ["--config", config, "--store", folder / f"store{run}"]
        subprocess.run([*command, *options], check=True, capture_output=True)
        ours = max(ours, PACKETS / (children_cpu_s() - before_s))
        parsing_s = best_seconds(lambda: [definition.parse_bytes(packet) for packet in some], runs=1)
        theirs = max(theirs, len(some) / parsing_s)
    print(
        f"housekeeping: {ours:,.0f} packets a CPU second over the whole command, "
        f"space_packet_parser {theirs:,.0f}, {ours / theirs:.0f} times as fast"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        speed(Path(name))
