"""Statistics along the last axis that pass over NaN, and are NaN where too few values remain."""

import numpy as np

from sunstream.physics.arrays import Floats, fit_rows


def median(values: Floats, fewest: int = 1) -> Floats:
    """numpy's nanmedian warns of empty rows, and is many times slower on short ones."""
    is_finite = np.isfinite(values)
    count = is_finite.sum(axis=-1, keepdims=True)
    ordered = np.sort(np.where(is_finite, values, np.nan), axis=-1)  # NaN comes last
    middle_two = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2], axis=-1)
    medians = np.take_along_axis(ordered, middle_two, axis=-1).sum(axis=-1) / 2
    return np.where(count[..., 0] >= fewest, medians, np.nan)


def mean(values: Floats, fewest: int = 1) -> Floats:
    count = np.isfinite(values).sum(axis=-1)
    return np.where(count >= fewest, np.nansum(values, axis=-1) / np.maximum(count, 1), np.nan)


def agreed(a: Floats, b: Floats) -> Floats:
    """The departure that two values both show: the smaller, or 0 if their signs differ."""
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), 0))


def line(x: Floats, y: Floats, fewest: int, *also: Floats) -> tuple[Floats, Floats]:
    """Intercept and slope, fitted together with any further terms."""
    used = np.isfinite(x) & np.isfinite(y)
    fit = fit_rows([np.ones(1), x, *also], np.where(used, y, 0.0), used)
    enough = used.sum(axis=-1) >= fewest
    return np.where(enough, fit.coefficients[0], np.nan), np.where(enough, fit.coefficients[1], np.nan)
