"""From a frame's last byte on the socket to its calibrated record, read from Kafka by another client.

One peer is a bare produce and consume. The other, `relay`, takes our way through the broker and does no work.
"""

import asyncio
import random
import sys
import time
from typing import NamedTuple

import numpy as np
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from benchmarks.live import on_kafka
from benchmarks.measure import reference, verdict
from benchmarks.relay import RECORD
from sunstream.simulate.downlink import Framer, encode
from sunstream.simulate.mission import Simulation, to_packet
from sunstream.simulate.scenario import Scenario
from sunstream.station.loading import load_station
from tests.live.support import FY3, LISTEN, Running, connect
from tests.support import ROOT, sunstream

SAMPLES, WARM_UP = 500, 20
GOAL_RATIO = 4
RELAY = [sys.executable, "-m", "benchmarks.relay"]
# The peers have topics of their own. If the service read them, they would add to its work.
BARE, RELAY_INPUTS, RELAYED = "bare", "relay-inputs", "relayed"


class Latency(NamedTuple):
    median_ms: float
    p99_ms: float

    @classmethod
    def of(cls, times_s):
        return cls(*np.percentile(1000 * np.array(times_s[WARM_UP:]), [50, 99]))

    def __str__(self):
        return f"p99 {self.p99_ms:.1f} ms, median {self.median_ms:.1f} ms"


def frames(config):
    """A frame for each packet, and the id of the record that a solar one gives."""
    simulation = Simulation(
        load_station(config).chosen("FY-3A"), Scenario(days=12.5, start_ms=1_262_304_000_000)
    )
    framer = Framer(FY3, 49, 12)
    for count, message in enumerate(simulation.messages):
        key = f"FY-3A/{message.channel}/{message.time}".encode() if message.kind == "solar" else None
        yield encode(framer.frames([to_packet(message, count)]), FY3), key


async def note_arrivals(consumer, arrivals):
    """Without a pause: aiokafka leaves a partition out of its long poll while records of it lie unread."""
    while True:
        for place, records in (await consumer.getmany(timeout_ms=1000)).items():
            for record in records:
                if arrived := arrivals.pop((place.topic, record.key), None):
                    arrived.set_result(time.perf_counter())


async def create_peers_topics(kafka):
    topics = [NewTopic(kafka.topic(name), 1, replication_factor=1) for name in (BARE, RELAY_INPUTS, RELAYED)]
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka.servers)
    await admin.start()
    try:
        await admin.create_topics(topics)
    finally:
        await admin.close()


async def measure(kafka, port, relay_port, config):
    """Ours, the bare peer's and the relay's."""
    arrivals = {}
    ours = []
    bare = []
    relayed = []
    pauses = random.Random(0)

    async def pause():
        await asyncio.sleep(pauses.uniform(0.03, 0.07))  # at random, not to keep step with a timer

    async def seconds(name, key, sending):
        await pause()  # the same for all three, so that none is slowed by the work of the one before
        arrived = arrivals[kafka.topic(name), key] = asyncio.Future()
        sent_s = time.perf_counter()
        await sending
        return await asyncio.wait_for(arrived, 60) - sent_s

    async with (
        AIOKafkaConsumer(bootstrap_servers=kafka.servers, isolation_level="read_committed") as consumer,
        AIOKafkaProducer(bootstrap_servers=kafka.servers, acks="all") as producer,
    ):
        places = [TopicPartition(kafka.topic("tsi"), number) for number in range(kafka.partitions)]
        places += [TopicPartition(kafka.topic(name), 0) for name in (BARE, RELAYED)]
        consumer.assign(places)
        await consumer.seek_to_end()
        noting = asyncio.create_task(note_arrivals(consumer, arrivals))
        send = asyncio.get_running_loop().sock_sendall
        with connect(port) as service, connect(relay_port) as relay:
            service.setblocking(False)
            relay.setblocking(False)
            for data, key in frames(config):
                if len(ours) == WARM_UP + SAMPLES:
                    break
                if key is None:
                    await pause()
                    await send(service, data)
                    continue
                ours.append(await seconds("tsi", key, send(service, data)))
                bare.append(await seconds(BARE, key, producer.send(kafka.topic(BARE), RECORD, key)))
                relayed.append(await seconds(RELAYED, key, send(relay, key + b"\n")))
        noting.cancel()
    return Latency.of(ours), Latency.of(bare), Latency.of(relayed)


def main():
    config = reference("recordings/station.toml")
    with on_kafka() as place:
        kafka = place.location.kafka
        asyncio.run(create_peers_topics(kafka))
        sunstream("process", reference("recordings/mission.cadu"), "--config", config, *place.options)
        relay_topics = kafka.topic(RELAY_INPUTS), kafka.topic(RELAYED)
        with (
            Running("run", LISTEN, "--http", 0, "--config", config, *place.options) as run,
            Running(kafka.servers, *relay_topics, command=RELAY, cwd=ROOT) as relay,
        ):
            run.says("replayed")
            ours, bare, relayed = asyncio.run(measure(kafka, run.port(), relay.port("relay"), config))
            run.stop()
    ratio = ours.p99_ms / bare.p99_ms
    print(
        f"latency: {ours}. A bare produce and consume: {bare}; our p99 is {ratio:.1f} times as long\n"
        f"  goal: {GOAL_RATIO} times at most: {verdict(ratio <= GOAL_RATIO)}\n"
        f"a transactional relay that does no work: {relayed}; its p99 is "
        f"{relayed.p99_ms / bare.p99_ms:.1f} times the bare one, and ours is "
        f"{ours.p99_ms / relayed.p99_ms:.1f} times its\n"
        f"  method: {SAMPLES} solar packets, a frame each, over TCP to `run` holding mission.cadu, until a "
        f"read_committed consumer has the tsi record; {WARM_UP} more before them are not counted"
    )


if __name__ == "__main__":
    main()
