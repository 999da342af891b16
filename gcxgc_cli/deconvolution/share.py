"""From detected blobs to blobs that are one compound each, with a share of each sample."""

from dataclasses import dataclass, replace

import numpy as np

from gcxgc_cli.config.method import DetectionSettings
from gcxgc_cli.deconvolution import shapes as s
from gcxgc_cli.deconvolution.scene import Scene
from gcxgc_cli.deconvolution.search import Found
from gcxgc_cli.deconvolution.stretches import find_in_stretches
from gcxgc_cli.deconvolution.usual import Usual
from gcxgc_cli.detection.filters import box_extreme
from gcxgc_cli.model import Array, BlobSet, Run, Shares
from gcxgc_cli.model.arrays import first_maxima, group_starts

# In units of the noise: the claim that a blob has on its detected samples, beside its fitted shape.
# So signal that no shape reaches, such as a long tail, stays where it was.
_DETECTED_CLAIM = 0.1
# So does what exceeds this many times the fit by so many times the noise.
_EXPLAINED, _NOISE_SNR = 1.2, 3
# A sample that was in no blob joins if the fit puts this many times the noise there.
_JOINING_SNR = 2.0
# A smaller share is left to the others, or every blob's box would reach across its neighbours.
_LEAST_SHARE = 0.002
# Signal in no blob that is this high may be a deleted blob's.
_DELETED_SNR = 4
# A fit that leaves this share of the signal unexplained has failed, and its blob stays as it was.
_WORST_FIT = 0.3
# The blob that a ridge belongs to is looked for so many deviations earlier, beyond the compound.
_UPSTREAM = 10


@dataclass(frozen=True, eq=False)
class Start:
    """The detected blobs that are compounds. The others, such as streaks, are left whole."""

    ids: Array
    apexes: Array
    """Flat indices, rising."""
    widths: tuple[float, float]
    drift: float
    """The usual deviations and drift, in pixels."""


def deconvolve(run: Run, start: Start, settings: DetectionSettings) -> BlobSet:
    """Detected blobs keep their IDs, and hidden compounds get the next ones by falling height."""
    blobs, shape = run.blob_set, run.axes.shape
    # In units of the noise, so that single precision serves any scale.
    unit = float(np.median(run.noise.ravel()[start.apexes]))
    signal, noise = (np.asarray(v / unit, np.float32) for v in (run.signal, run.noise))
    whole = (blobs.labels > 0) & ~np.isin(blobs.labels, start.ids)
    usable = np.isfinite(signal) & (noise > 0) & ~whole
    if blobs.deleted:
        # What a person has deleted must not come back as a hidden compound.
        loose = (blobs.labels == 0) & (signal > _DELETED_SNR * noise)
        usable &= ~(
            box_extreme(loose, (1, round(2 * start.widths[1])), np.logical_or) & (blobs.labels == 0)
        )
    scene = Scene.of(signal, noise, usable, start.widths)
    bin_noise = np.nan_to_num(noise.ravel()[:: scene.step][: len(scene.signal)], nan=1)

    first = np.zeros((s.PARAMETERS, len(start.ids)))
    first[s.LOG_HEIGHT] = np.log(signal.ravel()[start.apexes])
    first[s.X], first[s.Y] = np.divmod(start.apexes, shape[1])
    found = find_in_stretches(
        scene, first, Usual.guessed(*start.widths, start.drift, shape), bin_noise
    )

    p, count, good = found.fit.compounds, len(start.ids), found.errors < _WORST_FIT
    own_noise = bin_noise[scene.bin_of(p[s.X], p[s.Y])]
    hidden = count + np.argsort(-p[s.LOG_HEIGHT, count:], kind="stable")
    hidden = hidden[
        good[hidden] & (np.exp(p[s.LOG_HEIGHT, hidden]) >= settings.min_snr * own_noise[hidden])
    ]
    failed, chosen = start.ids[~good[:count]], np.append(np.flatnonzero(good[:count]), hidden)
    if not len(chosen):
        return replace(blobs, unfitted=tuple(failed.tolist()))
    ids = np.append(start.ids[good[:count]], blobs.last_id + 1 + np.arange(len(hidden)))
    usable &= ~np.isin(blobs.labels, failed)
    drawn = s.draw(p[:, chosen], own_noise[chosen], replace(found.fit.modulator, step=1))
    ridge = _ridge(found, scene, start, np.where(np.isin(blobs.labels, failed), 0, blobs.labels))
    shares = _shares(drawn, ids, blobs.labels, signal.ravel(), noise.ravel(), usable.ravel(), ridge)

    labels = np.where(usable, 0, blobs.labels).ravel()
    volumes = np.bincount(shares.blob, shares.share * run.signal.ravel()[shares.sample])
    small = np.isin(shares.blob, ids) & (volumes[shares.blob] <= settings.min_volume)
    shares = shares.take(~small)
    if not len(shares.sample):
        return replace(blobs, unfitted=tuple(start.ids.tolist()))
    largest = first_maxima(shares.share, group_starts(shares.sample))
    labels[shares.sample[largest]] = shares.blob[largest]
    shares = replace(shares, fitted=shares.fitted * np.float32(unit))
    return replace(
        blobs, labels=labels.reshape(shape), shares=shares, unfitted=tuple(failed.tolist())
    )


def _ridge(found: Found, scene: Scene, start: Start, labels: Array) -> tuple[Array, Array, Array]:
    """The samples of blobs that a ridge passes beneath, its owner there, and its height."""
    flat, height = labels.ravel(), np.repeat(found.ridge, scene.step)
    at = np.flatnonzero((height > 0) & (flat[: len(height)] > 0))
    owner = flat.take(at - round(_UPSTREAM * start.widths[0]) * scene.samples, mode="clip")
    return at, np.where(owner > 0, owner, flat[at]), height[at]


def _shares(
    drawn: s.Drawn,
    ids: Array,
    labels: Array,
    signal: Array,
    noise: Array,
    usable: Array,
    ridge: tuple[Array, Array, Array],
) -> Shares:
    """In the order of the samples."""
    flat = labels.ravel()
    detected = np.flatnonzero(flat)
    shared = usable & ((flat > 0) | (drawn.image(len(flat)) > _JOINING_SNR * noise))
    sample = np.concatenate([drawn.bin, ridge[0], detected])
    blob = np.concatenate([ids[drawn.owner], ridge[1], flat[detected]])
    fitted = np.concatenate([drawn.value, ridge[2], np.zeros(len(detected), np.float32)])
    claim = fitted.copy()
    unexplained = signal[detected] - _EXPLAINED * np.bincount(sample, fitted)[detected]
    claim[len(claim) - len(detected) :] = np.fmax(
        _DETECTED_CLAIM * noise[detected], unexplained - _NOISE_SNR * noise[detected]
    )
    inside = shared[sample]
    span = int(blob.max()) + 1
    keys, which = np.unique(sample[inside] * span + blob[inside], return_inverse=True)
    sample, blob = np.divmod(keys, span)
    claim, fitted = np.bincount(which, claim[inside]), np.bincount(which, fitted[inside])
    claim *= claim >= _LEAST_SHARE * np.bincount(sample, claim)[sample]
    share = claim / np.bincount(sample, claim)[sample]
    kept = share > 0
    return Shares(
        sample[kept], blob[kept].astype(np.int32), share[kept], fitted[kept].astype(np.float32)
    )
