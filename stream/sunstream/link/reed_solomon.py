"""The Reed-Solomon codes of CCSDS 131.0-B, section 4: (255,223) and (255,239), in either basis.

- A block is 256 rows of `interleave` symbols, a codeword to a column. It starts with zeros: one row that
  rounds the data up to whole 64-bit words, then any virtual fill.
- Every step that is linear over GF(2) is a table of 64-bit words, with the change of basis folded in.
- Logarithms are to the base γ = α¹¹, which makes the generator's roots γ¹¹² to γ¹⁴³, or γ¹²⁰ to γ¹³⁵.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sunstream.link.kernel import Bytes, Ints, aligned, helper, inlined, kernel
from sunstream.link.profile import INTERLEAVES, Basis, ParitySymbols
from sunstream.link.simd import xor_row

ROWS = 256
MAX_ERRORS = 16
UNCORRECTABLE = -1
_MAX_PARITY = 2 * MAX_ERRORS
_FIELD_POLYNOMIAL = 0x187  # x⁸ + x⁷ + x² + x + 1
_DUAL_OF_BITS = (0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D)  # each conventional bit, the lowest first
_LOG_OF_ZERO = 2 * 255  # beyond any sum of two true logarithms
_EXP_MASK = 1023  # changes no index into _EXP, but shows the compiler that none is negative


class Code(NamedTuple):
    """One code in one basis, as tables by place and value."""

    parity_symbols: int
    parity: Ints  # a data symbol's share of the parity
    syndromes: Ints  # half a remainder symbol's share of the syndromes
    to_basis: Ints  # a field element as it is sent


def _field() -> tuple[Ints, Ints]:
    """Powers and logarithms. Zero's logarithm is so large that any product with it looks up a zero."""
    alpha = [1]
    for _ in range(254):
        power = alpha[-1] << 1
        if power > 255:
            power ^= _FIELD_POLYNOMIAL
        alpha.append(power)
    exp = np.zeros(_EXP_MASK + 1, np.int64)
    exp[:_LOG_OF_ZERO] = np.array(alpha)[np.arange(_LOG_OF_ZERO) * 11 % 255]
    log = np.full(256, _LOG_OF_ZERO)
    log[exp[:255]] = np.arange(255)
    return exp, log


_EXP, _LOG = _field()
_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1
_TO_DUAL = np.bitwise_xor.reduce(_BITS * _DUAL_OF_BITS, axis=1)
_NIBBLES = np.concatenate([np.arange(16), np.arange(16) << 4])


def _products(symbols: Ints, logs: Ints) -> Ints:
    """Each row of `logs` times each of `symbols`."""
    return _EXP.take(_LOG[symbols][None, :, None] + logs[:, None, :])


def _words(symbols: Ints) -> Ints:
    """Eight symbols to a word, the first in its lowest byte."""
    return np.ascontiguousarray(symbols, np.uint8).view("<i8").astype(np.int64)


@helper
def _first_root(parity_symbols: int) -> int:
    return 128 - parity_symbols // 2


def _remainders(roots: Ints) -> Ints:
    """The eight powers of x from the generator's degree up, modulo the generator. The highest come first."""
    generator = np.array([1])
    for root in roots:
        generator = np.append(generator, 0) ^ np.append(0, _EXP[_LOG[generator] + root])
    rows = [generator[1:]]
    for _ in range(7):
        rows.append(np.append(rows[-1][1:], 0) ^ _EXP[_LOG[generator[1:]] + _LOG[rows[-1][0]]])
    return np.array(rows[::-1])


@cache
def code_of(basis: Basis, parity_symbols: ParitySymbols) -> Code:
    """The shorter code's tables are padded with zeros, so that one kernel serves both."""
    to_basis = _TO_DUAL if basis == "dual" else np.arange(256)
    from_basis = np.argsort(to_basis)
    roots = _first_root(parity_symbols) + np.arange(parity_symbols)
    padding = ((0, 0), (0, 0), (0, _MAX_PARITY - parity_symbols))
    parity = to_basis[_products(from_basis, _LOG[_remainders(roots)])]
    degrees = np.arange(parity_symbols)[::-1]
    syndromes = _products(from_basis[_NIBBLES], np.outer(degrees, roots) % 255)
    return Code(
        parity_symbols,
        parity=aligned(_words(np.pad(parity, padding)).reshape(-1, 4)),
        syndromes=aligned(_words(np.pad(syndromes, padding))),
        to_basis=to_basis,
    )


STANDARD_CODE = code_of("dual", 32)
# By place and value: half a locator coefficient's share of the locator's value at each row.
_CHIEN = _words(_products(_NIBBLES, np.outer(np.arange(MAX_ERRORS + 1), np.arange(ROWS)) % 255))


def workspace() -> Ints:
    """Scratch memory for `correct`: a row for each column's parity, and six more."""
    return np.zeros((max(INTERLEAVES) + 6, _MAX_PARITY + 1), np.int64)


@helper
def _symbol(words: Ints, index: int) -> int:
    return (words[index >> 3] >> (8 * (index & 7))) & 255  # type: ignore[no-any-return]


@helper
def _times(symbol: int, log: int) -> int:
    """The product of a symbol and the element that has this logarithm."""
    return _EXP[(_LOG[symbol & 255] + log) & _EXP_MASK]  # type: ignore[no-any-return]


@helper
def _parity(code: Code, block: Bytes, interleave: int, work: Ints) -> None:
    """Divide each column's data by the generator, into the first four words of its row of `work`.

    A step takes eight symbols. The columns take turns, so that one's look-ups overlap another's.
    """
    for column in range(interleave):
        work[column, 0] = work[column, 1] = work[column, 2] = work[column, 3] = 0
    for row in range(0, ROWS - code.parity_symbols, 8):
        for column in range(interleave):
            leaving = work[column, 0]
            words = (work[column, 1], work[column, 2], work[column, 3], 0)
            for place in range(8):
                at = np.uint64((row + place) * interleave + column)  # unsigned, to spare a test of its sign
                value = ((leaving >> (8 * place)) ^ np.int64(block[at])) & 255
                words = xor_row(words, code.parity, 256 * place + value)
            work[column, 0], work[column, 1], work[column, 2], work[column, 3] = words


@helper
def _transform(table: Ints, symbols: Ints, words: Ints) -> None:
    """Apply a linear map that is tabulated for each half of each symbol."""
    for k in range(table.shape[2]):
        words[k] = 0
    for place in range(len(symbols)):
        low = table[place, symbols[place] & 15]
        high = table[place, 16 + (symbols[place] >> 4)]
        for k in range(table.shape[2]):
            words[k] ^= low[k] ^ high[k]


@helper
def _find_locator(syndrome_logs: Ints, locator: Ints, previous_logs: Ints) -> int:
    """Berlekamp-Massey. Returns the number of errors, and gives up once that is too many."""
    for i in range(MAX_ERRORS + 1):
        locator[i] = 0
    locator[0] = 1
    errors = 0
    # Of the locator before it last grew: its coefficients, its degree, its discrepancy, and the steps since.
    previous_logs[0] = 0
    previous_errors = 0
    previous_log = 0
    shift = 1
    for step in range(len(syndrome_logs)):
        discrepancy = 0
        for i in range(errors + 1):
            discrepancy ^= _times(locator[i], syndrome_logs[step - i])
        if discrepancy:
            grows = 2 * errors <= step
            longer = step + 1 - errors if grows else errors
            if 2 * longer > len(syndrome_logs):
                return longer
            scale = (_LOG[discrepancy] + 255 - previous_log) % 255
            for i in range(longer, -1, -1):  # downwards, so that `previous_logs` can be replaced in passing
                old = locator[i]
                if 0 <= i - shift <= previous_errors:
                    locator[i] ^= _EXP[(scale + previous_logs[i - shift]) & _EXP_MASK]
                if grows:
                    previous_logs[i] = _LOG[old & 255]
            if grows:
                previous_errors = errors
                previous_log = _LOG[discrepancy]
                errors = longer
                shift = 0
        shift += 1
    return errors


@helper
def _error_value(code: Code, locator: Ints, evaluator: Ints, errors: int, row: int) -> int:
    """Forney's formula. Row r holds the coefficient of x^(255 - r), so the locator's root is γ^r."""
    numerator = denominator = power = 0
    for i in range(errors):
        numerator ^= _times(evaluator[i], power)
        if i % 2 == 0:
            denominator ^= _times(locator[i + 1], power)
        power += row
        if power >= 255:
            power -= 255
    scale = (row * (_first_root(code.parity_symbols) - 1) + 255 - _LOG[denominator]) % 255
    return code.to_basis[_EXP[_LOG[numerator] + scale]]  # type: ignore[no-any-return]


@inlined
def _correct_column(
    code: Code, block: Bytes, column: int, interleave: int, first_row: int, work: Ints
) -> int:
    """Correct one codeword whose parity is wrong. Returns the number of its errors, or UNCORRECTABLE."""
    words = work[-1]
    remainder = work[-2]
    syndrome_logs = work[-3]
    locator = work[-4]
    evaluator = work[-5]  # until it is needed, scratch for `_find_locator`
    rows = work[-6]

    for i in range(code.parity_symbols):
        remainder[i] = _symbol(work[column], i)
    _transform(code.syndromes, remainder[: code.parity_symbols], words)
    for i in range(code.parity_symbols):
        syndrome_logs[i] = _LOG[_symbol(words, i)]
    errors = _find_locator(syndrome_logs[: code.parity_symbols], locator, evaluator)
    if 2 * errors > code.parity_symbols:
        return UNCORRECTABLE

    # Chien's search: the errors are in the rows at which the locator is zero.
    _transform(_CHIEN, locator[: errors + 1], words)
    roots = 0
    for row in range(first_row, ROWS):
        rows[roots] = row
        roots += 1 if _symbol(words, row) == 0 else 0
    if roots != errors:
        return UNCORRECTABLE

    # The evaluator is the locator times the syndromes.
    for i in range(errors):
        term = 0
        for j in range(i + 1):
            term ^= _times(locator[j], syndrome_logs[i - j])
        evaluator[i] = term
    for i in range(errors):
        error = _error_value(code, locator, evaluator, errors, rows[i])
        block[rows[i] * interleave + column] ^= np.uint8(error)
    return errors


@inlined
def _subtract_parity(block: Bytes, column: int, interleave: int, parity_symbols: int, work: Ints) -> int:
    """Take the received parity from the computed one. The result is 0 if they are equal."""
    difference = 0
    for word in range(parity_symbols >> 3):
        received = 0
        for place in range(8):
            at = np.uint64((ROWS - parity_symbols + 8 * word + place) * interleave + column)
            received |= np.int64(block[at]) << (8 * place)  # type: ignore[assignment]
        work[column, word] ^= received
        difference |= work[column, word]
    return difference


@helper
def correct(code: Code, block: Bytes, interleave: int, first_row: int, work: Ints) -> int:
    """Correct a block in place, and return how many symbols changed, or UNCORRECTABLE.

    Rows before `first_row` were never sent, so an error there shows that there are too many.
    """
    _parity(code, block, interleave, work)
    corrected = 0
    for column in range(interleave):
        # The size is a constant in each branch, so that the loops unroll.
        if code.parity_symbols == _MAX_PARITY:
            damaged = _subtract_parity(block, column, interleave, _MAX_PARITY, work)
        else:
            damaged = _subtract_parity(block, column, interleave, _MAX_PARITY // 2, work)
        if damaged:
            changed = _correct_column(code, block, column, interleave, first_row, work)
            if changed == UNCORRECTABLE:
                return UNCORRECTABLE
            corrected += changed
    return corrected


@kernel
def _encode_blocks(code: Code, blocks: Bytes, interleave: int, work: Ints) -> None:
    data_rows = ROWS - code.parity_symbols
    for n in range(len(blocks)):
        _parity(code, blocks[n], interleave, work)
        for column in range(interleave):
            for i in range(code.parity_symbols):
                blocks[n, (data_rows + i) * interleave + column] = _symbol(work[column], i)


@kernel
def _correct_blocks(
    code: Code, blocks: Bytes, interleave: int, first_row: int, changed: Ints, work: Ints
) -> None:
    for n in range(len(blocks)):
        changed[n] = correct(code, blocks[n], interleave, first_row, work)


def encode(frames: Bytes, interleave: int, code: Code = STANDARD_CODE) -> Bytes:
    """Each row of `frames` followed by its parity."""
    fill = (ROWS - code.parity_symbols) * interleave - frames.shape[1]
    blocks = np.pad(frames, ((0, 0), (fill, code.parity_symbols * interleave)))
    _encode_blocks(code, blocks, interleave, workspace())
    return blocks[:, fill:]


def decode(received: Bytes, interleave: int = 1, code: Code = STANDARD_CODE) -> tuple[Bytes, Ints]:
    """Each row of `received` corrected, and what `correct` said of it."""
    fill = ROWS * interleave - received.shape[1]
    blocks = np.zeros((len(received), ROWS * interleave), np.uint8)
    blocks[:, fill:] = received
    changed = np.zeros(len(blocks), np.int64)
    _correct_blocks(code, blocks, interleave, fill // interleave, changed, workspace())
    return blocks[:, fill:], changed
