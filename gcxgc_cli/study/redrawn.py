"""Differences between classes that come from how the blobs were outlined, and not from the sample.

In a crowd, a blob takes in a neighbour in some runs and not in others. By chance those runs may be
a class, and the volumes then differ by far more than they scatter.
"""

import numpy as np

from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ratio
from gcxgc_cli.study.classes import compare_classes

_OUTLINE_SHARE = 2 / 3
"""Of a difference in log volume. Overloading, which also broadens a peak, explains half at most."""
_CLEAR_P = 0.01
"""The modulator's phase changes a peak's shape too, but not the same way in a whole class."""
_UNCLEAR_P = 0.05


def by_outline(values: Array, spreads: Array, classes: list[str], order: list[str]) -> Array:
    """More of a compound makes its peak taller; a wider outline only raises volume over height."""
    known, rows = np.isfinite(spreads) & (values > 0), np.arange(len(values))
    tables = [
        compare_classes(np.log(np.where(known, v, np.nan)), known, classes, order)
        for v in (values, spreads)
    ]
    amount, shape = (np.array([t[f"Mean_{name}"] for name in order]) for t in tables)
    high, low = (np.argmax(np.nan_to_num(side, nan=-np.inf), axis=0) for side in (amount, -amount))
    share = ratio(shape[high, rows] - shape[low, rows], amount[high, rows] - amount[low, rows])
    clear = np.maximum(tables[0]["PValue"], tables[1]["PValue"]) < _CLEAR_P
    return np.asarray(clear & (share > _OUTLINE_SHARE))


def by_merging(values: Array, absorbed: Array, classes: list[str], order: list[str]) -> Array:
    """`absorbed` is the share of each blob that may be the compounds whose gaps it covers."""
    known = np.isfinite(values)
    whole, own = (
        compare_classes(v, known, classes, order) for v in (values, values * (1 - absorbed))
    )
    reversed_ = (whole["FoldChange"] > 1) != (own["FoldChange"] > 1)
    return np.asarray((whole["PValue"] < _CLEAR_P) & ((own["PValue"] > _UNCLEAR_P) | reversed_))
