"""What the benchmarks on Kafka share."""

import os
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

from tests.broker import Broker
from tests.live.support import Place


@contextmanager
def on_kafka():
    """New topics on a new broker, or on the one that SUNSTREAM_TEST_KAFKA names."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        address = os.environ.get("SUNSTREAM_TEST_KAFKA")
        broker = (
            SimpleNamespace(address=address) if address else stack.enter_context(Broker(folder / "kafka"))
        )
        yield Place(folder, broker)
