"""Fuzz the parser and the consumers: `python -m tests.fuzz.messages -max_total_time=30`.

Any packet, and any value on a topic, must end as a record or a reject, with no error, warning or NaN.
"""

import json
import sys
import warnings

import atheris

with atheris.instrument_imports(include=["sunstream.consumers", "sunstream.parser", "sunstream_schemas"]):
    from sunstream.engine.parser import read_packet
    from sunstream.engine.partition import Partition

from sunstream.simulate.mission import to_packet
from sunstream_schemas import codec
from sunstream_schemas.packets import crc16
from sunstream_schemas.rejects import Reject
from tests.engine.support import STATION, messages

SOUND = [m for m in messages("FY-3A", 1)[:15] if m.channel == 1] + messages("FY-4A", 2)
ODD = [
    None,
    0,
    1,
    -1,
    2**31 - 1,
    2**32 - 1,
    -(2**31),
    0.001,
    600,
    "",
    "0001-01-01T00:00:00.000Z",
    [],
    [0] * 4,
]


def spoiled_packet(message, choose):
    data = bytearray(to_packet(message)[:-2])
    start, patch = (
        choose.ConsumeIntInRange(6, len(data) - 1),
        choose.ConsumeBytes(choose.ConsumeIntInRange(1, 8)),
    )
    data[start : start + len(patch)] = patch
    record = read_packet(bytes(data) + crc16(data).to_bytes(2), STATION.satellites[message.satellite])
    return codec.encode(message if isinstance(record, Reject) else record)


def spoiled_field(message, choose):
    fields = json.loads(codec.encode(message))
    name, value = choose.PickValueInList(list(fields)), choose.PickValueInList(ODD)
    if isinstance(fields[name], list) and choose.ConsumeBool():
        value = (
            [[value] * choose.ConsumeIntInRange(1, 20)]
            if name == "counts"
            else [*fields[name][: choose.ConsumeIntInRange(2, 70)], value]
        )
    return json.dumps(fields | {name: value}).encode()


def spoiled_text(message, choose):
    value = codec.encode(message)
    start = choose.ConsumeIntInRange(0, 400)
    return (
        value[:start]
        + choose.ConsumeBytes(choose.ConsumeIntInRange(0, 12))
        + value[start + choose.ConsumeIntInRange(0, 12) :]
    )


def one_input(data):
    choose, partition = atheris.FuzzedDataProvider(data), Partition(STATION, lambda satellite: True)
    for message in SOUND:
        spoil = choose.PickValueInList([None, None, spoiled_packet, spoiled_field, spoiled_text])
        partition.add(message.kind, spoil(message, choose) if spoil else codec.encode(message))
    for publication in partition.changes():
        record = codec.decode(publication.kind, publication.value)  # a NaN would be a null where none may be
        if getattr(record, "flags", True) == ():
            assert next(
                filter(
                    None,
                    (getattr(record, name, None) for name in ("tsi_1au", "degradation", "time_constant_s")),
                )
            )


if __name__ == "__main__":
    warnings.simplefilter("error")
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
