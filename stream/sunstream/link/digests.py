"""Digests of 64 bits, which tell repeats in bulk. They are the same in every run, and stop no forger."""

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from sunstream.link.batch import PacketBatch

Digests = NDArray[np.uint64]
_Bools = NDArray[np.bool_]


def digests_of(packets: PacketBatch) -> Digests:
    return np.fromiter(map(xxh3_64_intdigest, packets), np.uint64, len(packets))


def is_first(digests: Digests) -> _Bools:
    """Whether no earlier digest is equal to this one."""
    rising = np.sort(digests)
    if (rising[1:] != rising[:-1]).all():  # the usual case, and ten times as quick to find
        return np.ones(len(digests), bool)
    firsts = np.zeros(len(digests), bool)
    firsts[np.unique(digests, return_index=True)[1]] = True
    return firsts


def is_among(digests: Digests, known: Digests) -> _Bools:
    """`known` is sorted. It goes faster if the digests are too."""
    if not len(known):
        return np.zeros(len(digests), bool)
    return np.asarray(known.take(np.searchsorted(known, digests), mode="clip") == digests)


def merged(known: Digests, new: Digests) -> Digests:
    """Both are sorted, and so is the result."""
    return np.sort(np.concatenate([known, new]), kind="stable")  # which merges sorted stretches
