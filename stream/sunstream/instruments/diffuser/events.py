"""Steps into events. An event is the steps with one number that lie within ten minutes of its first.

So a number that has wrapped, or a step dated years off, never joins another event.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from sunstream.engine.timeline import Inbox
from sunstream.instruments.diffuser.signals import EventStep
from sunstream_schemas.messages import Sdrdm

_STEPS_AN_EVENT = 4
_LONGEST_EVENT_MS = 600_000
_DECODER = msgspec.msgpack.Decoder(EventStep)


@dataclass
class Event:
    time_ms: int  # of its first step
    number: int
    steps: dict[int, EventStep] = field(default_factory=dict)  # by the step's number, in order of time
    conflict: bool = False  # whether it has different messages for one step

    @property
    def is_complete(self) -> bool:
        return len(self.steps) == _STEPS_AN_EVENT


class _Sent(NamedTuple):
    time_ms: int
    step: int


class Assembler:
    def __init__(self, tally: Counter[str]) -> None:
        self._inboxes = [Inbox(tally) for _ in range(_STEPS_AN_EVENT)]
        self._sent = defaultdict[int, set[_Sent]](set)  # by event number

    def add(self, message: Sdrdm, time_ms: int) -> None:
        step = EventStep(
            status=message.status,
            event=message.event,
            detector_mk=message.detector_mk,
            uv_exposure_s=message.uv_exposure_s,
            sun=message.sun,
            counts=message.counts,
        )
        self._inboxes[message.step].offer(time_ms, msgspec.msgpack.encode(step))
        self._sent[message.event].add(_Sent(time_ms, message.step))

    def update(self) -> dict[int, list[Event]]:
        """All the events of each number that a new step has touched, or that has lost one in a conflict."""
        numbers = set()
        for inbox in self._inboxes:
            for time_ms in inbox.take_new():
                numbers.add(_chosen_step(inbox, time_ms).event)
                numbers.update(_DECODER.decode(rival).event for rival in inbox.rivals.get(time_ms, ()))
        return {number: self._events(number) for number in sorted(numbers)}

    def _events(self, number: int) -> list[Event]:
        events: list[Event] = []
        for sent in sorted(self._sent[number]):
            inbox = self._inboxes[sent.step]
            step = _chosen_step(inbox, sent.time_ms)
            if step.event != number:
                continue  # a message of another event won the conflict
            if not events or sent.time_ms - events[-1].time_ms >= _LONGEST_EVENT_MS:
                events.append(Event(sent.time_ms, number))
            event = events[-1]
            if sent.step in event.steps or sent.time_ms in inbox.rivals:
                event.conflict = True
            event.steps.setdefault(sent.step, step)
        return events


def _chosen_step(inbox: Inbox, time_ms: int) -> EventStep:
    packed = inbox.get(time_ms)
    assert packed is not None
    return _DECODER.decode(packed)
