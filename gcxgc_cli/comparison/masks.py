"""Leaving areas and blobs out of a comparison. Times and IDs are the analyzed run's."""

from collections.abc import Mapping, Sequence

import numpy as np

from gcxgc_cli.config.method import Mask
from gcxgc_cli.errors import InputError, suggestion
from gcxgc_cli.model import Array

BY_NAME = {"names": "CompoundName", "groups": "GroupName", "constellations": "ConstellationName"}


def rows_called(name: str, sides: Sequence[Array], what: str) -> Array:
    """The rows that have this name in either run, whatever its case."""
    called = [[(n or "").casefold() == name.casefold() for n in side] for side in sides]
    found = np.any(called, axis=0)
    if not found.any():
        known = sorted({n for side in sides for n in side if n})
        raise InputError(f"no run has the {what} {name!r}; {suggestion(name, known)}")
    return np.asarray(found, dtype=bool)


def chosen_blobs(mask: Mask, ids: Array, words: Mapping[str, Sequence[Array]]) -> Array:
    """The rows that a mask names. `words` has both runs' columns for each key of BY_NAME."""
    if unknown := set(mask.ids) - set(ids.tolist()):
        raise InputError(f"has no blob {min(unknown)} to mask; IDs are those of the analyzed run")
    chosen = np.isin(ids, mask.ids)
    for key, sides in words.items():
        for name in getattr(mask, key):
            chosen |= rows_called(name, sides, key.removesuffix("s"))
    return chosen
