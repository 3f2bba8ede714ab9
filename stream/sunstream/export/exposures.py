"""How long the shutter was open for each measurement, which only its solar message says."""

from sunstream.export.current import read_records
from sunstream.log import Log
from sunstream.progress import stage
from sunstream_schemas.messages import Solar
from sunstream_schemas.radiometer import Tsi


class Exposures:
    """Empty until `read`. A measurement whose message is not known has a length of 0."""

    def __init__(self) -> None:
        self._lengths_ms: dict[tuple[str, int, str], int] = {}

    async def read(self, log: Log) -> None:
        with stage("Reading the exposures"):
            messages = await read_records(log, Solar)
        for solar in messages:
            key = solar.satellite, solar.channel, solar.time
            length_ms = round(1000 * len(solar.samples_open) * solar.sample_interval_s)
            # Of rival messages the longer counts, whichever came first.
            self._lengths_ms[key] = max(length_ms, self._lengths_ms.get(key, 0))

    def length_ms(self, record: Tsi) -> int:
        return self._lengths_ms.get((record.satellite, record.channel, record.time), 0)
