"""Digests of 64 bits, by which repeats are told in bulk. They are the same in every run, and stop no forger.

A digest is a sum of the packet's 16-bit words, each times the key of its place (multilinear hashing: Lemire
and Kaser 2014). Two packets share one by a chance of 2⁻⁶⁴ as a rule, and of 2⁻⁴⁹ at worst.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from sunstream.link.batch import PacketBatch, distinct

Digests = NDArray[np.uint64]
_Bools = NDArray[np.bool_]

# The keys are SplitMix64's: Steele, Lea and Flood (2014), with the constants of Stafford's variant 13.
_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_STEPS = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))
_LAST_SHIFT = 31


def digests_of(packets: PacketBatch) -> Digests:
    digests = np.empty(len(packets), np.uint64)
    for length in distinct(packets.lengths):
        has_length = packets.lengths == length
        padded = packets[has_length].rows(length + length % 2)
        padded[:, length:] = 0
        words = padded.view("<u2")
        keys = _keys(words.shape[1].bit_length())[: words.shape[1]]
        digests[has_length] = np.einsum("ij,j->i", words, keys) + np.uint64(length)
    return digests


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


@cache
def _keys(count_bits: int) -> Digests:
    """The first 2**count_bits keys."""
    keys = np.arange(1, 2**count_bits + 1, dtype=np.uint64) * _GOLDEN_GAMMA
    for shift, factor in _MIX_STEPS:
        keys ^= keys >> shift
        keys *= factor
    keys ^= keys >> _LAST_SHIFT
    return keys
