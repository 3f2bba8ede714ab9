import random

from hypothesis import given
from hypothesis import strategies as st

from sunstream.engine import shelves


@given(st.integers(0, 2**32))
def test_the_compact_shelf_answers_as_the_plain_one(monkeypatch, seed):
    monkeypatch.setattr(shelves, "_BLOCK_RECORDS", 7)
    monkeypatch.setattr(shelves, "_FEWEST_TO_MERGE", 3)
    rng = random.Random(seed)
    plain = shelves.Shelf()
    compact = shelves.LastingShelf()

    def record():
        key = str(rng.randrange(60))
        return key, f"{key} {rng.randrange(2)}".encode()

    for _ in range(rng.choice([0, 7, 50])):
        key, value = record()
        value = None if rng.random() < 0.2 else value
        plain.recall(key, value)
        compact.recall(key, value)
    for _ in range(2):
        for _ in range(rng.randrange(60)):
            key, value = record()
            assert compact.earlier(key) == plain.earlier(key)
            assert compact.holds(key, value) == plain.holds(key, value)
            assert compact.holds(key, None) == plain.holds(key, None)
            assert compact.enter(key, value) == plain.enter(key, value)
        for _ in range(rng.randrange(4)):
            batch = dict(record() for _ in range(rng.choice([1, 3, 30])))
            entered = zip(*compact.enter_many(list(batch), list(batch.values())), strict=True)
            assert list(entered) == [plain.enter(key, value) for key, value in batch.items()]
        assert sorted(compact.unconfirmed()) == sorted(plain.unconfirmed())
        assert sorted(compact.take_unconfirmed()) == sorted(plain.take_unconfirmed())
