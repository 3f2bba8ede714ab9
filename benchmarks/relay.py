"""A packet's way through Kafka with no work on it: the least that any exactly-once service adds.

`python -m benchmarks.relay SERVERS INPUTS OUTPUTS` listens on a port, which it prints. It writes each line
that comes to the topic INPUTS, reads it back, and writes it to OUTPUTS in a transaction.
"""

import asyncio
import sys

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

RECORD = bytes(700)  # about the size of a tsi record


async def relay(servers, inputs, outputs):
    async with (
        AIOKafkaProducer(bootstrap_servers=servers, enable_idempotence=True) as ingest,
        AIOKafkaConsumer(bootstrap_servers=servers, isolation_level="read_committed") as consumer,
        AIOKafkaProducer(bootstrap_servers=servers, transactional_id=outputs) as worker,
    ):

        async def store(reader, _writer):
            async for line in reader:
                await ingest.send_and_wait(inputs, RECORD, line.strip(), partition=0)

        consumer.assign([TopicPartition(inputs, 0)])
        await consumer.seek_to_end()
        async with await asyncio.start_server(store, "127.0.0.1") as server:
            print(f"relay://127.0.0.1:{server.sockets[0].getsockname()[1]}", file=sys.stderr, flush=True)
            async for record in consumer:
                async with worker.transaction():
                    await worker.send_and_wait(outputs, record.value, record.key, partition=0)


if __name__ == "__main__":
    asyncio.run(relay(*sys.argv[1:]))
