"""Joining the pieces of one compound.

A real peak's spectrum is not the same all over it: its largest ion saturates at the top, and its
weak ions fall below the detector's threshold on the flanks. The fit answers that with several
compounds, none of which has an ion that the others lack.
"""

import numpy as np
from scipy.sparse import csr_array

from gcxgc_cli.model import Array

# Pieces overlap: the cosine of their profiles is above this. Above the second, they are too close
# for their shapes to have told them apart.
_OVERLAP, _CLOSE = 0.1, 0.5
# A spectrum has the ions that reach this share of its base peak.
_PRESENT = 0.02
# A piece has this share of its signal on ions that the other has.
_COMMON = 0.8
# Their main ions agree too, to this plain cosine; or it is a scrap, with this share of the volume.
_ALIKE, _SCRAP = 0.85, 0.25


def joined(profiles: csr_array, spectra: Array, standing: Array) -> tuple[csr_array, Array, Array]:
    """The profiles and spectra of whole compounds, and the piece that each goes by.

    The `standing` is 2 for a detected piece, 1 for one that its shape has shown, and else 0.
    """
    totals = spectra.sum(axis=1)
    volumes, shares = totals * profiles.sum(axis=1), spectra / np.maximum(totals, 1e-30)[:, None]
    overlaps = (profiles @ profiles.T).tocoo()
    lengths = np.sqrt(np.maximum(overlaps.diagonal(), 1e-30))
    cosines = overlaps.data / lengths[overlaps.row] / lengths[overlaps.col]
    pairs = np.flatnonzero((cosines > _OVERLAP) & (volumes[overlaps.row] < volumes[overlaps.col]))
    pairs = pairs[np.argsort(-cosines[pairs], kind="stable")]
    less, more = overlaps.row[pairs], overlaps.col[pairs]
    a, b = shares[less], shares[more]
    within, back = (
        (own * (other > _PRESENT * other.max(axis=1, keepdims=True))).sum(axis=1) > _COMMON
        for own, other in ((a, b), (b, a))
    )
    alike = (a * b).sum(axis=1) > _ALIKE * np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    same = (alike & (within | back)) | (within & (volumes[less] < _SCRAP * volumes[more]))
    whole = np.arange(len(standing))
    for *pair, cosine in zip(less[same], more[same], cosines[pairs][same], strict=True):
        piece, head = sorted(whole[pair], key=lambda own: (standing[own], volumes[own]))
        if not standing[piece] or cosine > _CLOSE:
            whole[whole == piece] = head
    heads, row = np.unique(whole, return_inverse=True)
    summing = csr_array((np.ones(len(row), np.float32), (row, np.arange(len(row)))))
    ions = summing @ (volumes[:, None] * shares)
    return (
        csr_array((summing * totals) @ profiles),
        ions / np.maximum(ions.sum(axis=1, keepdims=True), 1e-30),
        heads,
    )
