"""What ingest stores for a pass."""

from sunstream.ingest.entries import EntryMaker
from sunstream.ingest.router import Router


def entries_of_pass(packets, station):
    return EntryMaker(Router(station)).make(list(packets)).entries
