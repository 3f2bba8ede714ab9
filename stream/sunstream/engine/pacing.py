"""Holds back a record that is still filling, so that live it is not published again with every packet."""

from collections.abc import Mapping, Sequence
from math import inf

from sunstream.engine.changes import Change, Gone
from sunstream_schemas.products import Product


class Pacer:
    """Times are seconds on any steady clock. Only provisional records wait, and never the first of an id."""

    def __init__(self, interval_s: Mapping[str, float]) -> None:
        self._interval_s = {kind: seconds for kind, seconds in interval_s.items() if seconds}
        # By id, which names the kind too.
        self._free_at_s: dict[str, float] = {}
        self._waiting: dict[str, Change] = {}

    def lets_through(self, change: Change, now_s: float) -> bool:
        if change.kind not in self._interval_s:
            return True
        self._waiting.pop(change.id, None)
        if isinstance(change, Gone) or change.status != "provisional":
            self._free_at_s.pop(change.id, None)
            return True
        if now_s < self._free_at_s.get(change.id, now_s):
            self._waiting[change.id] = change
            return False
        self._free_at_s[change.id] = now_s + self._interval_s[change.kind]
        return True

    def not_held(self, records: Sequence[Product], now_s: float) -> list[Product]:
        """Those that it `lets_through`. Most have never been provisional, and need no call."""
        paced = self._free_at_s
        return [
            record
            for record in records
            if (record.status != "provisional" and record.id not in paced) or self.lets_through(record, now_s)
        ]

    def free_all(self) -> None:
        """The clock has started anew."""
        self._free_at_s = dict.fromkeys(self._waiting, -inf)

    def due(self, now_s: float) -> list[Change]:
        return [change for change in self._waiting.values() if self._free_at_s[change.id] <= now_s]
