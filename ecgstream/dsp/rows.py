"""Arithmetic on tables with one row per example. A row's result never depends on the others."""

import numpy as np

from ecgstream.dsp import Array

LARGEST_LOG_RATIO = 5.0
LARGEST_SOFTENED = 40
CLOSEST_DISTANCE = 0.004


def columns(*parts: Array) -> Array:
    """Side by side: each part is one column, or a row of them, per example."""
    flat = [part[:, None] if part.ndim == 1 else part for part in parts]
    return np.concatenate(flat, axis=1, dtype=np.float32)


def row_products(left: Array, right: Array) -> Array:
    return np.einsum("...i,...i->...", left, right)


def row_lengths(rows: Array) -> Array:
    return np.sqrt(row_products(rows, rows))


def unit_rows(rows: Array) -> Array:
    """Rows scaled to length 1, so that their products are correlations."""
    return rows / (row_lengths(rows)[..., None] + 1e-18)


def shifted(rows: Array, width: int) -> Array:
    """Each stretch of ``width`` in each row, along a new axis before the last. It is a view."""
    rows = np.ascontiguousarray(rows)
    shape = *rows.shape[:-1], rows.shape[-1] - width + 1, width
    return np.ndarray(shape, rows.dtype, rows, strides=(*rows.strides, rows.itemsize))


def log_ratio(log_difference: Array) -> Array:
    """Beyond its limits a ratio says no more: one of the two is simply absent."""
    return log_difference.clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)


def softened(values: Array) -> Array:
    """Small values as they are; large ones squeezed, so that they do not drown the rest."""
    values = values.clip(-LARGEST_SOFTENED, LARGEST_SOFTENED)
    return values / np.sqrt(1 + np.abs(values))


def known(values: Array) -> Array:
    """Zero in place of NaN."""
    return np.where(np.isnan(values), 0, values)


def log_distance(distances: Array) -> Array:
    """Spreads out the small distances between shapes, which matter most."""
    return np.log(np.maximum(distances, 0) + CLOSEST_DISTANCE)
