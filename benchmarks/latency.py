"""From a frame's last byte on the socket to its calibrated record, read from Kafka by another client."""

import asyncio
import random
import time

import numpy as np
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from benchmarks.live import on_kafka
from benchmarks.measure import reference, verdict
from sunstream.simulate.downlink import Framer, encode
from sunstream.simulate.mission import Simulation, to_packet
from sunstream.simulate.scenario import Scenario
from sunstream.station.loading import load_station
from tests.live.support import FY3, LISTEN, Running, connect
from tests.support import sunstream

SAMPLES, WARM_UP = 500, 20
GOAL_RATIO = 4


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


async def new_topic(kafka):
    """For the bare produce and consume. The service must not read it, or the peer would add to its work."""
    topic = NewTopic(kafka.topic("bare"), kafka.partitions, replication_factor=1)
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka.servers)
    await admin.start()
    try:
        await admin.create_topics([topic])
    finally:
        await admin.close()
    return topic.name


async def measure(place, echoes, port, config):
    kafka = place.location.kafka
    arrivals = {}
    products = kafka.topic("tsi")
    ours = []
    peer = []
    pauses = random.Random(0)

    async def pause():
        await asyncio.sleep(pauses.uniform(0.03, 0.07))  # at random, not to keep step with a timer

    async def seconds(topic, key, sending):
        arrived = arrivals[topic, key] = asyncio.Future()
        sent_s = time.perf_counter()
        await sending
        return await asyncio.wait_for(arrived, 60) - sent_s

    async with (
        AIOKafkaConsumer(bootstrap_servers=kafka.servers, isolation_level="read_committed") as consumer,
        AIOKafkaProducer(bootstrap_servers=kafka.servers, acks="all") as producer,
    ):
        consumer.assign([TopicPartition(t, n) for t in (products, echoes) for n in range(kafka.partitions)])
        await consumer.seek_to_end()
        noting = asyncio.create_task(note_arrivals(consumer, arrivals))
        loop = asyncio.get_running_loop()
        with connect(port) as connection:
            connection.setblocking(False)
            for data, key in frames(config):
                await pause()
                if not key:
                    await loop.sock_sendall(connection, data)
                elif len(ours) < WARM_UP + SAMPLES:
                    ours.append(await seconds(products, key, loop.sock_sendall(connection, data)))
                    await pause()  # or the service's work on the alerts would slow the peer
                    peer.append(await seconds(echoes, key, producer.send(echoes, bytes(700), key)))
        noting.cancel()
    return 1000 * np.array(ours[WARM_UP:]), 1000 * np.array(peer[WARM_UP:])


def main():
    config = reference("recordings/station.toml")
    with on_kafka() as place:
        echoes = asyncio.run(new_topic(place.location.kafka))
        sunstream("process", reference("recordings/mission.cadu"), "--config", config, *place.options)
        with Running("run", LISTEN, "--http", 0, "--config", config, *place.options) as run:
            run.says("replayed")
            before_s = run.cpu_s
            ours, peer = asyncio.run(measure(place, echoes, run.port(), config))
            cpu_ms = 1000 * (run.cpu_s - before_s) / (2 * (WARM_UP + SAMPLES))
            run.stop()
    (p50, p99), (peer_p50, peer_p99) = (np.percentile(each, [50, 99]) for each in (ours, peer))
    ratio = p99 / peer_p99
    print(
        f"latency: p99 {p99:.0f} ms, median {p50:.0f} ms, worst {ours.max():.0f} ms; about {cpu_ms:.0f} ms "
        f"of processor time a packet. A bare produce and consume: p99 {peer_p99:.1f} ms, median "
        f"{peer_p50:.1f} ms; the p99 is {ratio:.1f} times as long\n"
        f"  goal: {GOAL_RATIO} times at most: {verdict(ratio <= GOAL_RATIO)}\n"
        f"  method: {len(ours)} solar packets, a frame each, over TCP to `run` holding mission.cadu, until a "
        f"read_committed consumer has the tsi record; {WARM_UP} more before them are not counted"
    )


if __name__ == "__main__":
    main()
