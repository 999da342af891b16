"""Sharing out each sample among the compounds that were fitted there."""

from dataclasses import replace

import numpy as np

from gcxgc_cli.deconvolution.compounds import Compounds
from gcxgc_cli.model import Array, BlobSet, Run, Shares
from gcxgc_cli.model.arrays import first_maxima, group_starts
from gcxgc_cli.model.spectra import BlobSpectra

# In units of the noise: the claim that a blob has on its detected samples, beside its fitted shape.
# So signal that no shape reaches, such as a long tail, stays where it was.
_DETECTED_CLAIM = 0.1
# So does what exceeds this many times the fit by so many times the noise.
_EXPLAINED, _NOISE_SNR = 1.2, 3
# A sample that was in no blob joins if the fit puts this many times the noise there.
_JOINING_SNR = 2.0
# Or, for a compound that its ions have shown, this share of its top.
_JOINING_SHARE = 0.01
# A smaller share is left to the others, or every blob's box would reach across its neighbours.
_LEAST_SHARE = 0.002
# The blob that a ridge belongs to is looked for so many deviations earlier, beyond the compound.
_UPSTREAM = 10


def shared_out(
    run: Run, found: Compounds, detected: Array, usable: Array, width1: float, min_volume: float
) -> BlobSet:
    """`detected` has the IDs that the origins count, and `usable` the samples that were fitted."""
    blobs, signal = run.blob_set, run.signal.ravel()
    heights = np.zeros(len(found.origins))
    np.maximum.at(heights, found.owner, found.value)
    hidden, ids = np.flatnonzero(found.origins < 0), np.append(detected, 0)[found.origins]
    ids[hidden[np.argsort(-heights[hidden], kind="stable")]] = (
        blobs.last_id + 1 + np.arange(len(hidden))
    )
    failed = detected[~np.isin(detected, ids)]
    if not len(ids):
        return replace(blobs, unfitted=tuple(failed.tolist()))
    usable = (usable & ~np.isin(blobs.labels, failed)).ravel()
    labels = np.where(usable, blobs.labels.ravel(), 0)
    body = (found.spectra is not None) & (found.value > _JOINING_SHARE * heights[found.owner])
    joined = np.bincount(found.sample, found.value, len(signal)) > _JOINING_SNR * run.noise.ravel()
    joined[found.sample[body]] = True
    shared = usable & ((labels > 0) | joined)
    upstream = np.where(np.isin(blobs.labels, failed), 0, blobs.labels).ravel()
    at = np.flatnonzero((found.ridge > 0) & shared & ((labels > 0) | (found.spectra is not None)))
    owner = upstream.take(at - round(_UPSTREAM * width1) * run.axes.samples, mode="clip")
    if found.spectra is None:
        owner = np.where(owner > 0, owner, labels[at])
    else:
        # Its spectrum is not a compound's. Where no streak was detected, it is nobody's.
        owner = np.where(np.isin(labels[at], detected), owner, labels[at])
        owner = owner * ~np.isin(owner, detected)
    claims = (
        np.append(found.sample, at),
        np.append(ids[found.owner], owner),
        np.append(found.value, found.ridge[at]),
        np.append(body, np.zeros(len(at), bool)),
    )
    shares = _shares(claims, labels, signal, run.noise.ravel(), shared)
    volumes = np.bincount(shares.blob, shares.share * signal[shares.sample])
    small = np.isin(shares.blob, ids) & (volumes[shares.blob] <= min_volume)
    shares = shares.take(~small & (shares.blob > 0))
    if not len(shares.sample):
        return replace(blobs, unfitted=tuple(detected.tolist()))
    labels = np.where(usable, 0, blobs.labels.ravel())
    largest = first_maxima(shares.share, group_starts(shares.sample))
    labels[shares.sample[largest]] = shares.blob[largest]
    spectra = None
    if found.spectra is not None and found.selective is not None:
        spectra = BlobSpectra(ids, found.spectra, found.selective)
    return replace(
        blobs,
        labels=labels.reshape(run.axes.shape),
        shares=shares,
        unfitted=tuple(failed.tolist()),
        spectra=spectra or blobs.spectra,
    )


def _shares(
    claims: tuple[Array, Array, Array, Array],
    labels: Array,
    signal: Array,
    noise: Array,
    shared: Array,
) -> Shares:
    """In the order of the samples."""
    detected = np.flatnonzero(labels)
    sample, blob = np.append(claims[0], detected), np.append(claims[1], labels[detected])
    fitted, sure = (
        np.append(claims[2], np.zeros(len(detected))),
        np.append(claims[3], np.zeros(len(detected), bool)),
    )
    claim = fitted.copy()
    unexplained = signal[detected] - _EXPLAINED * np.bincount(sample, fitted)[detected]
    claim[len(claim) - len(detected) :] = np.fmax(
        _DETECTED_CLAIM * noise[detected], unexplained - _NOISE_SNR * noise[detected]
    )
    inside = shared[sample]
    span = int(blob.max()) + 1
    keys, which = np.unique(sample[inside] * span + blob[inside], return_inverse=True)
    sample, blob = np.divmod(keys, span)
    claim, fitted, sure = (np.bincount(which, v[inside]) for v in (claim, fitted, sure))
    claim *= (sure > 0) | (claim >= _LEAST_SHARE * np.bincount(sample, claim)[sample])
    share = claim / np.bincount(sample, claim)[sample]
    kept = share > 0
    return Shares(
        sample[kept], blob[kept].astype(np.int32), share[kept], fitted[kept].astype(np.float32)
    )
