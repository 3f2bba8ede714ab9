"""What the engine asks of an instrument."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol

from sunstream.engine.changes import Change, RecordBatch
from sunstream.engine.layout import MessageBounds
from sunstream.engine.message_batch import MessageBatch
from sunstream.engine.views import ProductView
from sunstream.physics.arrays import Floats
from sunstream_schemas.alerts import Alert, Severity
from sunstream_schemas.messages import Message
from sunstream_schemas.products import Product
from sunstream_schemas.station import PacketClock, SeriesNote

# By kind of message, the sorted times of all that the log holds, whatever layout read them.
Heard = Mapping[str, Sequence[int]]


class RuleLabel(NamedTuple):
    """One thing that can fire, named as in its alerts."""

    rule: str
    severity: Severity
    channel: int | None = None
    parameter: str | None = None


class AlertSource(Protocol):
    @property
    def rules(self) -> Sequence[RuleLabel]: ...

    @property
    def episodes(self) -> Sequence[Alert]:
        """Firing and resolved, as of the last update."""

    def update(self) -> Iterator[Change]: ...


class Consumer(ABC):
    """One satellite's instrument at work."""

    alerts: AlertSource  # all its rules and their episodes

    def add(self, message: Message, time_ms: int) -> bool:
        """Take a message of one of the instrument's kinds. False if the station file lacks its channel."""
        return False

    def add_batch(self, batch: MessageBatch) -> int:
        """`add` of each message. Gives the number whose channel the station file lacks."""
        were_taken = list(map(self.add, batch.messages(), batch.times_ms.tolist()))
        return were_taken.count(False)

    def add_packets(self, apid: int, packets: Sequence[bytes]) -> None:
        """Take whole packets of one of the instrument's `apids`: in any order, sound or not, repeats too."""
        raise NotImplementedError(f"{type(self).__name__} reads no packets")

    @abstractmethod
    def lacks_inputs(self, earlier: Product, heard: Heard) -> bool:
        """Whether a record of an earlier run was made from packets or messages that the log has since lost.

        It is asked after the replay, and a consumer that takes no messages has had no update by then. A new
        station file alone never makes it true.
        """

    @abstractmethod
    def update_results(self) -> Iterator[Change | RecordBatch]:
        """Every record but alerts that may have changed since the last call. Run it to its end."""

    def update(self) -> Iterator[Change | RecordBatch]:
        """The results, and then the alerts that rest on them."""
        yield from self.update_results()
        yield from self.alerts.update()


class Instrument(ABC):
    """One satellite's instrument, as its station file describes it. It reads no file after it is made."""

    key: ClassVar[str]  # its section of the station file
    messages: ClassVar[tuple[type[Message], ...]] = ()
    products: ClassVar[tuple[ProductView, ...]]
    rule_names: ClassVar[tuple[str, ...]]  # all that it may ever raise; no two instruments share one

    # The keys of the tally that an operator should hear of, each with the words that follow its count.
    notices: ClassVar[Mapping[str, str]] = {}

    @property
    def apids(self) -> Collection[int]:
        """Those that it reads straight from their packets, with no message between."""
        return ()

    def packet_times_ms(self, apid: int, packets: Sequence[bytes]) -> Floats:
        """The UTC time of each packet of one of its `apids`; NaN where it has none."""
        raise NotImplementedError(f"{type(self).__name__} reads no packets")

    def clocks(self) -> Sequence[PacketClock]:
        """The same as data, for those APIDs whose times are plain counts at fixed places."""
        return ()

    def series(self) -> Sequence[SeriesNote]:
        return ()

    def had_other_constants(self, earlier: Product, now: Product) -> bool:
        """Whether two records with one id show that they come from different station files."""
        return False

    @property
    def bounds(self) -> MessageBounds:
        return MessageBounds()

    @abstractmethod
    def consumer(self, satellite: str, tally: Counter[str]) -> Consumer:
        """It counts `duplicates` and `conflicts` in `tally`, and what it drops as `dropped_REASON`."""

    @abstractmethod
    def facts(self) -> list[str]:
        """What `check` says of it."""
