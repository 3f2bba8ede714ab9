"""Which Reed-Solomon code, if any, the rows of a framing pass."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple, get_args

from sunstream.link import reed_solomon
from sunstream.link.kernel import Bytes, Ints
from sunstream.link.profile import CODEWORD_SYMBOLS, INTERLEAVES, Basis, ParitySymbols
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES

_WEAKER_PARITY_SYMBOLS = 16
_MOST_CORRECTED_SYMBOLS = 16  # of a codeword, by the stronger code


class Corrected(NamedTuple):
    frames: Bytes  # of the rows that pass
    symbols: Ints  # how many were corrected in each


class BlockCode(NamedTuple):
    block_bytes: int  # a frame and its parity
    interleave: int
    basis: Basis
    parity_symbols: ParitySymbols

    @property
    def frame_bytes(self) -> int:
        return self.block_bytes - self.interleave * self.parity_symbols

    def correct(self, rows: Bytes) -> Corrected:
        tables = reed_solomon.code_of(self.basis, self.parity_symbols)
        blocks, changed = reed_solomon.decode(rows[:, : self.block_bytes], self.interleave, tables)
        passed = changed >= 0
        if passed.any():  # a row of nearly constant bytes is "corrected" to a constant one
            passed &= (blocks[:, self.interleave :] != blocks[:, : -self.interleave]).any(axis=1)
        return Corrected(blocks[passed, : self.frame_bytes], changed[passed])


class _CodeMerit(NamedTuple):
    """The greater is the better: by the first field, and where that is equal by the next."""

    rows_passed: int
    parity_symbols: int
    minus_corrected_symbols: int


def find_code(
    rows: Bytes, *, row_lengths: Iterable[int] = (), frame_lengths: Iterable[int] = ()
) -> BlockCode | None:
    """The best of the codes that fill one of the `row_lengths`, or protect one of the `frame_lengths`."""
    codes = _possible_codes(list(row_lengths), set(frame_lengths))
    merits = {code: _merit(code, rows) for code in codes if code.block_bytes <= rows.shape[1]}
    best = max(merits, key=lambda code: merits[code], default=None)
    if best is None or not merits[best].rows_passed:
        return None
    # A shortened code also passes with a few of the bytes that follow it, as if they were wrong symbols.
    shorter = [
        best._replace(block_bytes=best.block_bytes - symbols * best.interleave)
        for symbols in range(_MOST_CORRECTED_SYMBOLS + 1)
    ]
    shorter = [code for code in shorter if code.frame_bytes > FRAME_HEADER_BYTES]
    return max(shorter, key=lambda code: _merit(code, rows))


def _possible_codes(row_lengths: list[int], frame_lengths: set[int]) -> list[BlockCode]:
    codes = []
    for interleave, basis, parity in product(INTERLEAVES[1:], get_args(Basis), get_args(ParitySymbols)):
        full_bytes = CODEWORD_SYMBOLS * interleave
        sizes = {min(length // interleave * interleave, full_bytes) for length in row_lengths}
        sizes |= {length + parity * interleave for length in frame_lengths if length % interleave == 0}
        for block_bytes in sorted(sizes):
            code = BlockCode(block_bytes, interleave, basis, parity)
            if code.frame_bytes > FRAME_HEADER_BYTES and block_bytes <= full_bytes:
                codes.append(code)
    return codes


def _merit(code: BlockCode, rows: Bytes) -> _CodeMerit:
    symbols = code.correct(rows).symbols
    rows_passed = len(symbols)
    # The weaker code passes one random word in 40,000, by correcting all that it can.
    if code.parity_symbols == _WEAKER_PARITY_SYMBOLS and symbols.tolist() == [_WEAKER_PARITY_SYMBOLS // 2]:
        rows_passed = 0
    return _CodeMerit(rows_passed, code.parity_symbols, -int(symbols.sum()))
