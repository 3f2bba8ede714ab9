"""Three satellites on two workers, while processes are killed and frozen and the broker comes and goes.

A pass is sent again only if ingest was ended while it was being sent, so one that ingest took and then lost
stays lost. Nothing is run afterwards to mend the topics.
"""

import asyncio
import json
import random
import re
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

from sunstream.log import LogUnavailable
from sunstream.log.kafka.clients import Clients
from sunstream.simulate.scenario import SimulatedFault
from sunstream_schemas.topics import PRODUCT_KINDS
from tests.broker import Broker, Cluster
from tests.live.support import Downlink, Place, Running, deliver, three_satellites, until
from tests.support import free_port, sunstream

ENV = {"SUNSTREAM_KAFKA_SESSION_TIMEOUT_S": "3"}
WORKERS = "worker 1", "worker 2"
PARTITIONS = set(range(7))
BURST_S = 1.0  # passes come for about this long around each blow


def offences(history):
    """Records that repeat the one before, or that know less than it did.

    Messages are only ever added. So a measurement that has had its cold-space packet never loses it, and its
    self-test, the latest before it, never gives way to an earlier one.
    """

    def knowledge(value):
        record = json.loads(value)
        return record["status"] == "final", record["self_test_id"] or ""

    last, found = {}, []
    for kind, key, value, _ in history:
        before, last[kind, key] = last.get((kind, key)), value
        if before == value:
            found.append(f"twice in a row: {key}")
        elif before and kind == "tsi":
            steps = zip(knowledge(before), knowledge(value), strict=True)
            if any(now < then for then, now in steps) or b'"retracted"' in value:
                found.append(f"older after newer: {key}")
    return found


class Chaos(ExitStack):
    def __init__(self, folder, seed, days, say=print):
        super().__init__()
        self.folder, self.random, self.say = folder, random.Random(seed), say
        self.config, self.port = three_satellites(folder), free_port()
        drift = SimulatedFault("heat-sink-drift", 0.1, days / 2)
        self.downlink = Downlink(self.config, days=days, seed=seed, faults=(drift,))
        passes = self.downlink.passes
        self.queue = passes + self.random.sample(passes, len(passes) // 10)
        self.random.shuffle(self.queue)
        self.sent = self.allowed = self.ingests_ended = self.burst = 0
        self.running, self.over = {}, threading.Event()

    def run(self, kills, outage_s, restarts):
        """Raises AssertionError unless all went right. Returns counts of what was done and published."""
        self.broker = self.enter_context(Broker(self.folder / "kafka"))
        victims = [("ingest", *WORKERS)[n % 3] for n in range(kills)]
        blows = [(self.kill, name) for name in victims] + [(self.restart_broker,)] * restarts
        blows += [(self.freeze,), (self.outage, outage_s)]
        return self.endure(blows, spare_bursts=restarts + 7)

    def run_failovers(self):
        """Like `run`, on three brokers. Each is killed in turn, and so is each process."""
        self.broker = self.enter_context(Cluster(self.folder / "kafka"))
        blows = [(self.kill, name) for name in ("ingest", *WORKERS)]
        blows += [(self.fail_over, number) for number in range(len(self.broker.brokers))]
        return self.endure(blows, spare_bursts=7)

    def endure(self, blows, spare_bursts):
        reference = Place(self.folder)
        (recording := self.folder / "all.cadu").write_bytes(self.downlink.data)
        sunstream("process", recording, "--config", self.config, *reference.options)
        self.place = Place(self.folder, self.broker)
        for name in ("ingest", *WORKERS):
            self.start(name)
        self.random.shuffle(blows)
        self.burst = len(self.queue) // (len(blows) + spare_bursts)
        pool = self.enter_context(ThreadPoolExecutor(1))
        self.callback(self.over.set)
        self.feeding = pool.submit(self.feed)
        for number, (blow, *arguments) in enumerate(blows):
            if not number or self.random.random() < 0.75:  # else it falls in a start or a rebalance
                self.settle()
            self.allow()
            time.sleep(self.random.uniform(0, BURST_S))
            self.say(f"after {self.sent} of {len(self.queue)} passes: {blow.__name__}", *arguments)
            blow(*arguments)
        self.allowed = len(self.queue)
        self.settle()
        expected = reference.current()
        self.until(lambda: self.place.current() == expected, "the undisturbed run's export", 0.5)
        for command in self.running.values():
            command.stop()
        assert self.place.current() == expected
        history = self.place.history(*PRODUCT_KINDS)
        assert offences(history) == []
        return Counter(entry.kind for entry in history), {kind: len(each) for kind, each in expected.items()}

    def start(self, name):
        command = ["ingest", f"tcp-listen://127.0.0.1:{self.port}"] if name == "ingest" else ["calibrate"]
        started = Running(*command, "--config", self.config, *self.place.options, env=ENV)
        self.running[name] = self.enter_context(started)

    def until(self, condition, what, pause_s=0.05):
        def holds():
            for name, command in self.running.items():
                assert command.process.poll() is None, f"{name} ended by itself:\n{command.log}"
            if self.feeding.done():
                self.feeding.result()
            return condition()

        return until(holds, what, pause_s)

    def share(self, name):
        said = re.findall(r"this worker's partitions: (.*)", self.running[name].log)
        return set(map(int, re.findall(r"\d+", said[-1]))) if said else set()

    def settle(self):
        def shared():
            one, other = map(self.share, WORKERS)
            return one and other and not one & other and one | other == PARTITIONS

        self.until(shared, "two workers with a share each")
        self.allow(0, wait=True)

    def allow(self, bursts=1, *, wait=False):
        self.allowed = min(self.allowed + bursts * self.burst, len(self.queue))
        if wait:
            self.until(lambda: self.sent >= self.allowed, "ingest to take the passes")

    def feed(self):
        while self.sent < len(self.queue) and not self.over.wait(BURST_S / self.burst):
            if self.sent < self.allowed:
                ended = self.ingests_ended
                try:
                    deliver(self.port, self.queue[self.sent])
                except OSError:
                    continue
                self.sent += ended == self.ingests_ended and not ended % 2

    def kill(self, name, how=Running.kill):
        assert self.running[name].process.poll() is None, f"{name} ended:\n{self.running[name].log}"
        self.ingests_ended += name == "ingest"  # odd while it is being ended
        how(self.running[name])
        self.ingests_ended += name == "ingest"
        assert "Traceback" not in self.running[name].log, self.running[name].log
        self.start(name)

    def freeze(self):
        """It sleeps until the other has taken its satellites and has published newer results for them."""
        frozen, other = self.random.sample(WORKERS, 2)
        self.running[frozen].process.send_signal(signal.SIGSTOP)
        self.until(lambda: self.share(other) == PARTITIONS, "the takeover")
        self.allow(wait=True)
        self.until(self.has_caught_up, "the other worker's results", 0.3)
        self.allow()
        self.running[frozen].process.send_signal(signal.SIGCONT)
        self.until(lambda: self.share(other) != PARTITIONS, "the frozen worker's return")

    def has_caught_up(self):
        held = self.place.current("solar", "tsi")
        return len(held["solar"]) == len(held["tsi"])

    def fail_over(self, number):
        """One broker of three crashes. New passes must be calibrated before it comes back."""

        def has_new_products():
            with suppress(LogUnavailable):  # until the others have taken over its partitions
                return len(self.place.history("tsi")) > published and self.has_caught_up()

        self.settle()
        self.until(self.is_replicated, "three replicas in sync", 0.5)
        self.allow()
        victim = self.broker.brokers[number]
        victim.stop(kill=True)
        killed_s = time.monotonic()
        self.allow(0, wait=True)
        published = self.until(self.count_published, "a reader's answer", 0.3)
        self.allow(wait=True)
        self.until(has_new_products, "products from two brokers", 0.3)
        self.say(f"  new products {time.monotonic() - killed_s:.0f} s after the kill")
        victim.start()

    def count_published(self):
        with suppress(LogUnavailable):
            return len(self.place.history("tsi"))

    def is_replicated(self):
        async def describe():
            async with Clients(self.place.location.kafka).admin() as admin:
                return await admin.describe_topics()

        return all(len(each["isr"]) == 3 for topic in asyncio.run(describe()) for each in topic["partitions"])

    def restart_broker(self):
        self.settle()
        self.allow()
        self.broker.restart()

    def outage(self, seconds):
        """The broker crashes. While it is away passes go on, and ingest is both stopped and killed."""
        self.settle()
        self.allow()
        self.broker.stop(kill=True)
        back_s = time.monotonic() + seconds
        for how in (Running.stop, Running.kill):
            self.allow(wait=True)
            self.kill("ingest", how)
        self.allow(wait=True)
        time.sleep(max(back_s - time.monotonic(), 0))
        self.broker.start()
