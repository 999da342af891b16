"""How far to trust a volume that deconvolution has shared out."""

import numpy as np

from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.measurements import Measurements, Statistic
from gcxgc_cli.measurement.units import NONE, VOLUME
from gcxgc_cli.model import Array, Run
from gcxgc_cli.model.arrays import ratio

_BLOCK = 24
"""About the samples that a blob has in one modulation."""
NEVER_FITTED = ("streak", "unresolved", "saturated")
_NEEDS = "--deconvolve"
# The background is uncertain by this share of the noise, and errs alike under the whole blob.
_BACKGROUND_DOUBT = 0.2
# For each unit of misfit, the share in doubt: of the overlapped volume, and of the whole. They are
# set so that on simulated runs the errors cover the truth about as often as they should.
_OVERLAP_DOUBT, _OWN_DOUBT = 30, 0.65
# Peaks this tall show a misfit that the noise hides in the others.
_CLEAR_SNR = 200


def correlation_factor(m: Measurements) -> float:
    """How much more sums of samples in the empty areas vary than `Error` assumes."""
    if not isinstance(m.source, Run):
        return 1.0
    whole = m.run.signal.size // _BLOCK * _BLOCK
    signal, labels = (
        a.ravel()[:whole].reshape(-1, _BLOCK) for a in (m.run.signal, m.run.blob_set.labels)
    )
    empty = signal[~labels.any(axis=1)][:: 1 + whole // 200_000]
    empty = empty[np.isfinite(empty).all(axis=1)]
    single = np.quantile(np.abs(empty), 0.68) if len(empty) >= 200 else 0
    if not single:
        return 1.0
    factor = float(np.quantile(np.abs(empty.sum(axis=1)), 0.68) / (single * np.sqrt(_BLOCK)))
    return factor if factor > 1.15 else 1.0


def fitted_image(run: Run) -> Array:
    """The sum of all fitted shapes; zero without deconvolution."""
    shares, size = run.blob_set.shares, run.signal.size
    flat = np.bincount(shares.sample, shares.fitted, size) if shares else np.zeros(size)
    return flat.reshape(run.axes.shape)


def _fit_error(m: Measurements) -> Array:
    if not m.run.blob_set.shares:
        return np.full(len(m), np.nan)
    s, fitted = m.samples, fitted_image(m.run).ravel()[m.samples.index]
    signal, weight = m.run.signal.ravel()[s.index], fitted * s.share
    error = np.sqrt(ratio(s.total(weight * (signal - fitted) ** 2), s.total(weight * signal**2)))
    whole = np.any([has_flag(m, flag) for flag in (*NEVER_FITTED, "unfitted")], axis=0)
    return np.where(whole | np.isin(m.ids, m.run.blob_set.drawn), np.nan, error)


def _overlap(m: Measurements) -> Array:
    s = m.samples
    return ratio(
        s.total(s.value * (1 - s.share)), np.where(np.isnan(m["FitError"]), 0, s.volume)
    ).clip(0)


def _volume_error(m: Measurements) -> Array:
    s, misfit = m.samples, m["FitError"]
    if np.isnan(misfit).all():
        return misfit
    share = np.broadcast_to(s.share, s.value.shape)
    by_noise = np.sqrt(s.total(share**2)) * m.shared(correlation_factor)
    by_noise = m["Noise"] * np.hypot(by_noise, _BACKGROUND_DOUBT * s.total(share))
    clear = misfit[(m["SNR"] > _CLEAR_SNR) & np.isfinite(misfit)]
    # Noise is in the FitError of a faint blob too, and must not count twice.
    own = np.sqrt(np.maximum(misfit**2 - (2 / m["SNR"]) ** 2, 0))
    misfit = np.maximum(own, np.median(clear) if len(clear) else 0)
    by_overlap = m["Overlap"] * np.minimum(_OVERLAP_DOUBT * misfit, 1)
    return np.asarray(np.hypot(by_noise, s.volume * np.hypot(by_overlap, _OWN_DOUBT * misfit)))


STATISTICS = [
    Statistic(
        "VolumeError",
        VOLUME,
        "Standard error of the volume, from noise, overlap and the fit",
        "See the page on deconvolution",
        _volume_error,
        _NEEDS,
    ),
    Statistic(
        "FitError",
        NONE,
        "How far the fitted shapes miss the signal where the blob is",
        "RMS of signal − fit over RMS of signal, both weighted by the blob's part of the fit",
        _fit_error,
        _NEEDS,
    ),
    Statistic(
        "Overlap",
        NONE,
        "How much of the signal where the blob is belongs to others",
        "Σ p × (1 − share) / Σ p",
        _overlap,
        _NEEDS,
    ),
]
