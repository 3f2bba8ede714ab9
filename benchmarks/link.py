"""The whole link layer on one core, against libfec doing only Reed-Solomon on the same bytes.

Each figure is the best of several runs in processor time, with the kernels already compiled.
"""

import numpy as np

from benchmarks import libfec
from benchmarks.measure import best_seconds, reference
from sunstream.link.codeblock import RANDOMISER
from sunstream.link.decoder import LinkDecoder
from sunstream.link.profile import MARKER, PROFILES
from sunstream.simulate.downlink import Framer, LinkFaults, damage, encode

FY3 = PROFILES["fy3"]
CHUNK_BYTES = 1 << 20


def decode(data, profile=FY3, **options):
    """Feed `data` as a file is read, and return the counts."""
    decoder = LinkDecoder(profile, **options)
    for start in range(0, len(data), CHUNK_BYTES):
        decoder.feed(data[start : start + CHUNK_BYTES])
    decoder.finish()
    return decoder.take_counts()


def our_rate(data, frames, **options):
    """MB/s."""
    if decode(data, **options).frames != frames:
        raise SystemExit("the decoder lost frames")
    return len(data) / best_seconds(lambda: decode(data, **options)) / 1e6


def libfec_rate(library, data):
    """MB/s, given codewords that are already found, derandomised and deinterleaved."""
    blocks = np.frombuffer(data, np.uint8).reshape(-1, FY3.cadu_bytes)[:, len(MARKER) :]
    blocks = blocks ^ RANDOMISER[: FY3.block_bytes]
    words = blocks.reshape(-1, 255, FY3.interleave).transpose(0, 2, 1).reshape(-1, 255)
    if libfec.decode(library, words)[1].min() < 0:
        raise SystemExit("libfec lost codewords")
    return len(data) / best_seconds(lambda: libfec.decode(library, words), runs=2) / 1e6


def main():
    library = libfec.load()
    if library is None:
        raise SystemExit("libfec is absent; install Debian's libfec0")
    rng = np.random.default_rng(1)
    clean = reference("recordings/mission.cadu").read_bytes()
    noisy = damage(clean, FY3, LinkFaults(symbol_errors=8), rng)
    frames = len(clean) // FY3.cadu_bytes
    bitstream = encode(Framer(FY3, 49, 3).bitstream_frames(frames, rng), FY3)

    rates = {}
    for name, data in {
        "mission.cadu": clean,
        "mission.cadu, 8 errors a codeword": noisy,
        "a bitstream channel": bitstream,
    }.items():
        rates[name], peer = our_rate(data, frames), libfec_rate(library, data)
        print(
            f"{name}: {rates[name]:.0f} MB/s, libfec {peer:.1f} MB/s, {rates[name] / peer:.1f} times as fast"
        )
    for name, faults in {
        "unaligned": LinkFaults(bit_offset=3),
        "inverted": LinkFaults(inverted=True),
    }.items():
        rate = our_rate(damage(clean, FY3, faults, rng), frames)
        print(f"mission.cadu, {name}: {rate:.0f} MB/s, {rates['mission.cadu'] / rate:.2f} times the cost")
    print(f"noise: searched at {8 * our_rate(rng.bytes(len(clean)), 0):.0f} Mbit/s")


if __name__ == "__main__":
    main()
