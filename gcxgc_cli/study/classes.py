"""Statistics across runs: scatter, and differences between classes of samples."""

import numpy as np
from scipy.special import fdtrc

from gcxgc_cli.model import Array, Table
from gcxgc_cli.model.arrays import ratio


def _moments(values: Array) -> tuple[Array, Array, Array]:
    """Each row's count, mean and sum of squared deviations, without its undefined values."""
    count = np.isfinite(values).sum(axis=1)
    mean = ratio(np.nansum(values, axis=1), count)
    return count, mean, np.nansum((values - mean[:, None]) ** 2, axis=1)


def relative_deviation(values: Array) -> Array:
    """The sample standard deviation of each row, in percent of its mean."""
    count, mean, squares = _moments(values)
    return ratio(100 * np.sqrt(ratio(squares, np.maximum(count - 1, 0))), np.abs(mean))


def detections(detected: Array, classes: list[str], order: list[str]) -> Array:
    """[classes, compounds]"""
    return np.array([detected[:, [own == name for own in classes]].sum(axis=1) for name in order])


def compare_classes(values: Array, detected: Array, classes: list[str], order: list[str]) -> Table:
    """`classes` has each column's class, or "" to leave it out; `order` lists the classes."""
    parts = [_moments(values[:, [own == name for own in classes]]) for name in order]
    counts, means, squares = (np.array(part) for part in zip(*parts, strict=True))
    table = {f"Mean_{name}": mean for name, mean in zip(order, means, strict=True)}
    high, low = (means[1], means[0]) if len(order) == 2 else (means.max(axis=0), means.min(axis=0))
    # A class in which a compound was never seen cannot have the most of it.
    highest = np.argmax(np.nan_to_num(means, nan=-np.inf), axis=0)
    seen = detections(detected, classes, order)[highest, np.arange(len(values))] > 0
    # Filled values are noise, so a mean can be below zero, which an amount cannot.
    table["FoldChange"] = ratio(np.maximum(high, 0), np.where((low > 0) & seen, low, 0))

    # The Fisher ratio is the F statistic of a one-way analysis of variance.
    # One value that is left of several shows nothing of its class's scatter.
    counts = counts * (counts >= np.minimum([[classes.count(name)] for name in order], 2))
    total, present = counts.sum(axis=0), (counts > 0).sum(axis=0)
    grand = ratio(np.nansum(counts * means, axis=0), total)
    between = ratio(np.nansum(counts * (means - grand) ** 2, axis=0), np.maximum(present - 1, 0))
    table["FisherRatio"] = ratio(between, seen * ratio(squares.sum(axis=0), total - present))
    table["PValue"] = fdtrc(
        np.maximum(present - 1, 1), np.maximum(total - present, 1), table["FisherRatio"]
    )
    table["QValue"] = false_discovery_rates(table["PValue"])
    return table


def false_discovery_rates(p: Array) -> Array:
    """Benjamini and Hochberg's adjustment, over the tests that could be made."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = p[order] * len(order) / np.arange(1, len(order) + 1)
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate(adjusted[::-1])[::-1]
    return q
