"""The quick way to and from a run's JSON, held equal to msgspec's."""

import json
import random

import msgspec
import pytest

from sunstream_schemas.codec import UnreadableRecord, decode, encode
from sunstream_schemas.runs import Packets, decode_run, encode_run, run_of


@pytest.mark.parametrize("size", [0, 1, 2, 3, 1000])
@pytest.mark.parametrize("satellite", ["FY-3A", ',"data":"', "风云"])
def test_a_run_is_written_and_read_as_msgspec_does(satellite, size):
    run = run_of(satellite, random.Random(size).randbytes(size), 1, "abc")
    assert encode_run(run) == encode(run)
    assert decode_run(encode(run)) == run


def test_another_producers_json_is_read_too():
    run = run_of("FY-3A", b"\xff" * 30, 1)
    fields = json.loads(encode(run))
    for text in json.dumps(fields), json.dumps(fields, sort_keys=True, separators=(",", ":")):
        assert decode("packets", text.encode()) == run
    assert decode("packets", encode(run).replace(b"/", b"\\/")) == run


def test_a_damaged_run_reads_as_it_does_in_msgspec():
    rng = random.Random(1)
    for _ in range(5000):
        value = bytearray(encode(run_of("A", rng.randbytes(rng.randrange(8)), 1)))
        at = len(value) - rng.randrange(1, 25)
        value[at : at + rng.randrange(3)] = bytes(rng.choices(b'A="\\, {}\n', k=rng.randrange(3)))
        try:
            expected = msgspec.json.decode(value, type=Packets)
        except ValueError:
            with pytest.raises(UnreadableRecord):
                decode("packets", bytes(value))
        else:
            assert decode("packets", bytes(value)) == expected
