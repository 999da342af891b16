"""Placing a template on a run that has too few of its compounds to be registered."""

from dataclasses import replace

import numpy as np

from gcxgc_cli.matching.pairing import Pairing, pair_in_place
from gcxgc_cli.model import Array, Peaks

# As shares of the run and of the period: how far runs of one batch drift.
_REACH = np.array([0.025, 0.06])
# A standard is added in the same amount, so its volume is within this factor of the template's.
_VOLUME_FACTOR = 3.0
# Among fewer blobs than this, one that is in a compound's place is hardly there by chance.
_FEW_BLOBS = 30


def pair_by_anchor(template: Peaks, run: Peaks, standards: Array) -> tuple[Pairing, bool]:
    """Shifted to an internal standard that only one blob can be, or else to two or more compounds.

    Also whether that is to be trusted.
    """
    offsets = run.times - template.times[:, None]
    near = (np.abs(offsets) < _REACH * run.span).all(axis=2) & ~run.streaks
    alike = (
        near
        & (run.sizes < _VOLUME_FACTOR * template.sizes[:, None])
        & (_VOLUME_FACTOR * run.sizes > template.sizes[:, None])
    )
    anchors = [offsets[row][alike[row]][0] for row in standards if alike[row].sum() == 1]
    is_sparse = (~run.streaks).sum() < _FEW_BLOBS

    def shifted(offset: Array) -> Pairing:
        return pair_in_place(replace(template, times=template.times + offset), run, use_names=True)

    if anchors:
        return shifted(np.median(anchors, axis=0)), True
    # A shift that one pair has given is borne out only by another.
    tried = [shifted(offset) for offset in [np.zeros(2), *(offsets[near] if is_sparse else ())]]
    support = [
        len(pairing.reference) - 0.9 * bool(number) - (number and len(pairing.reference) < 2)
        for number, pairing in enumerate(tried)
    ]
    best = tried[int(np.argmax(support))]
    # A blob that is near a compound and not paired may be that compound, drifted.
    doubtful = np.delete(np.delete(near, best.reference, axis=0), best.analyzed, axis=1).any()
    return best, bool(is_sparse and (len(best.reference) > 1 or not doubtful))
