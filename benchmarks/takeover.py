"""How long a worker needs to take over a partition that holds mission.cadu."""

import time
from datetime import datetime

from benchmarks.live import on_kafka
from benchmarks.measure import reference
from tests.live.support import Running, until
from tests.support import sunstream

GOAL_S = 15
STAMP = r"(\S+) info: "


def main():
    config = ["--config", reference("recordings/station.toml")]
    with on_kafka() as place:
        sunstream("process", reference("recordings/mission.cadu"), *config, *place.options)
        with Running("calibrate", *config, *place.options) as one:
            one.says("replayed")
            with Running("calibrate", *config, *place.options) as other:
                theirs = other.says(r"partitions: (.*)")[1].split(", ")
                moved = one.says(r"partition (\d+): replayed")[1] in theirs
                if moved:
                    other.says("replayed")
                owner, heir = (other, one) if moved else (one, other)
                until(lambda: one.log.count("partitions:") > 1, "the rebalance")
                seen, before_s, killed_s = len(heir.log), heir.cpu_s, time.time()
                owner.kill()
                found = heir.says(
                    rf"(?s)\A.{{{seen}}}.*?{STAMP}this worker's partitions: 0, 1, 2.*?{STAMP}partition \d+: "
                    r"replayed (\d+) messages and published (\d+)"
                )
                cpu_s = heir.cpu_s - before_s
                heir.stop()
    rebalanced_s, ready_s = (datetime.fromisoformat(found[n]).timestamp() for n in (1, 2))
    seconds = ready_s - rebalanced_s
    print(
        f"takeover: {seconds:.1f} s after the rebalance ({cpu_s:.1f} s of processor time), which came "
        f"{rebalanced_s - killed_s:.1f} s after the kill; {int(found[3]):,} messages replayed, {found[4]} "
        "records published again\n"
        f"  goal: under {GOAL_S} s: {'met' if seconds < GOAL_S else 'MISSED'}\n"
        "  method: of two workers the owner is killed; by the other's log, from its new share to the "
        "end of its replay"
    )


if __name__ == "__main__":
    main()
