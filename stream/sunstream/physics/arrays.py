"""Array types, and least squares on many rows at once.

A row's result never depends on the rows beside it, to the last bit: so sums run along the last axis, and
there is no matrix product, whose order of summation changes with the batch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

DAY_MS = 86_400_000


_OWN = slice(None)


class Fit(NamedTuple):
    coefficients: list[Floats]
    weights: list[Floats]  # a coefficient is the sum of its weights times the samples
    residuals: Floats  # 0 for the samples that were not used
    squared_residuals: Floats
    degrees_of_freedom: Floats


def fit_rows(basis: Sequence[Floats], samples: Floats, used: Bools, each: Ints | slice = _OWN) -> Fit:
    """Fit each row of `samples`, where `used`, with a sum of the basis functions.

    Where many rows share a basis, `each` says which row of `basis` and `used` each takes.
    """
    terms = [np.where(used, term, 0.0) for term in basis]
    inverse = _inverse_normal_matrices(terms)
    weights = []
    for i in range(len(terms)):
        weight = inverse[:, i, 0, None] * terms[0]
        for j in range(1, len(terms)):
            weight += inverse[:, i, j, None] * terms[j]
        weights.append(weight[each])
    coefficients = [(weight * samples).sum(axis=-1) for weight in weights]
    residuals = samples * used[each]
    for value, term in zip(coefficients, terms, strict=True):
        residuals -= value[:, None] * term[each]
    freedom = used.sum(axis=-1)[each] - float(len(terms))
    return Fit(coefficients, weights, residuals, (residuals**2).sum(axis=-1), np.maximum(freedom, 0.0))


def _inverse_normal_matrices(terms: list[Floats]) -> Floats:
    """One for each row; NaN for a row that has a term which is not finite."""
    size = len(terms)
    normal = np.empty((len(terms[0]), size, size))
    for i in range(size):
        for j in range(i + 1):
            product = (terms[i] * terms[j]).sum(axis=-1)
            normal[:, i, j] = product
            normal[:, j, i] = product
        # One degenerate row must not make the whole batch singular.
        normal[:, i, i] = normal[:, i, i] * (1 + 1e-13) + 1e-100
    is_finite = np.isfinite(normal).all(axis=(1, 2), keepdims=True)
    inverse = np.linalg.inv(np.where(is_finite, normal, np.eye(size)))
    return np.where(is_finite, inverse, np.nan)


def norm(rows: Floats) -> Floats:
    lengths: Floats = np.sqrt((rows**2).sum(axis=-1))
    return lengths


def in_quadrature(*parts: Floats | float) -> Floats:
    return np.sqrt(sum(np.square(part) for part in parts))
