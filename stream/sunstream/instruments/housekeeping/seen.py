"""Which packets have come before, at eight bytes a packet.

Digests are filed by their packet's hour. A batch then touches little of a long history, and the chance of
taking two packets for one does not grow with it.
"""

import numpy as np

from sunstream.instruments.housekeeping.runs import by_hour
from sunstream.link.digests import Digests, is_among, is_first, merged
from sunstream.physics.arrays import Bools, Ints


class Seen:
    def __init__(self) -> None:
        self._hours: dict[int, Digests] = {}  # each sorted

    def admit(self, times_ms: Ints, digests: Digests) -> Bools:
        """Note these packets, which are in order of time, and say which of them are new."""
        is_new = is_first(digests)
        for hour, span in by_hour(times_ms):
            known = self._hours.get(hour)
            if known is None:
                self._hours[hour] = np.sort(digests[span][is_new[span]])
            else:
                is_new[span] &= ~is_among(digests[span], known)
                self._hours[hour] = merged(known, np.sort(digests[span][is_new[span]]))
        return is_new
