"""The long chaos run, on a real broker of its own."""

import argparse
import tempfile
import time
from pathlib import Path

from tests.live.chaos import Chaos


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--kills", type=int, default=24)
    options, started_s = parser.parse_args(), time.monotonic()
    with tempfile.TemporaryDirectory() as folder, Chaos(Path(folder), options.seed, days=20) as chaos:
        published, current = chaos.run(options.kills, outage_s=60, restarts=1)
    print(
        f"chaos: passed in {time.monotonic() - started_s:.0f} s. {published.total():,} product records were "
        f"published for {sum(current[kind] for kind in published):,} current ones\n"
        "  goal: every topic's export equals an undisturbed run's; no record twice in a row for one id; "
        "no older result after a newer\n"
        f"  method: 20 simulated days of three satellites in shuffled passes, on two workers; "
        f"{options.kills} kills, a worker frozen past its session, a broker restart, and a broker dead for a "
        "minute while ingest is stopped and killed"
    )


if __name__ == "__main__":
    main()
