"""Blobs that are not one compound's peak: streaks of bleed or solvent, and bands of isomers.

Both run on for many modulations. Bleed is one substance, so its ridge is thin and changes smoothly.
A band is many compounds, so it is lumpy, or thicker than a peak.
"""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ratio, row_medians

# The usual peak is at this quantile of the blobs' sizes, which ridges and tails hardly raise.
_USUAL_QUANTILE = 0.4
# In modulations at half height. A blank may have no blobs but its ridges.
_LONGEST_USUAL = 5
# A ridge is this many usual peaks long, and at least so many modulations.
_RIDGE_LENGTHS, _RIDGE_MODULATIONS = 4, 12
# From a bump, the ridge goes on one way at least this far, within these shares of its height.
_BUMP_MODULATIONS, _BUMP_HEIGHTS = 10, (0.45, 2.0)
# An unmodulated streak is this many usual peaks thick, within these shares of a modulation.
_UNMODULATED_THICKNESS, _UNMODULATED_SHARES = 6, (1 / 8, 1 / 3)
# And at least so many samples, in modulations so short that a peak fills much of one.
_UNMODULATED_SAMPLES = 12
# A ridge is judged on this many modulations either way of the apex.
_CREST_MODULATIONS = 16
# Its bends are taken over this many, about the length of a compound.
_LUMP_MODULATIONS = 3
# The median bend of a smooth ridge's logarithm, which allows for a modulator that varies by 10%.
_SMOOTH_BEND = 0.2
# What noise adds to that, times the crest's SNR.
_NOISE_BEND = 5.0
# A band is this many usual peaks thick even where it is smooth.
_BAND_THICKNESS = 2.0
# But within this many usual peaks, a compound stands out of it. Bleed goes on unbroken.
_LONGEST_BAND = 30


@dataclass(frozen=True, eq=False)
class Ridges:
    streak: Array
    unresolved: Array


def half_height_sizes(m: Measurements) -> tuple[Array, Array]:
    """Each blob's length in modulations, and its mean thickness in samples."""
    length = m["SizeI(50)"]
    return length, np.bincount(m.samples.owner(m.samples.reaching(50)), minlength=len(m)) / length


def ridges_in(m: Measurements) -> Ridges:
    rows, (length, thickness) = m.axes.samples, m.shared(half_height_sizes)
    usual_length, usual_thickness = min(_usual(length), _LONGEST_USUAL), _usual(thickness)
    least, most = (share * rows for share in _UNMODULATED_SHARES)
    unmodulated = thickness > min(
        max(_UNMODULATED_THICKNESS * usual_thickness, least), max(most, _UNMODULATED_SAMPLES)
    )
    reach = max(1, round(usual_thickness / 3))
    on_ridge = length > max(_RIDGE_LENGTHS * usual_length, _RIDGE_MODULATIONS)
    on_ridge |= _bumps(m, reach, max(_BUMP_MODULATIONS, round(_RIDGE_LENGTHS * usual_length)))
    on_ridge &= ~unmodulated
    band = on_ridge & (thickness > _BAND_THICKNESS * usual_thickness)
    band &= length < _LONGEST_BAND * usual_length
    band[on_ridge] |= _lumpy(m, np.flatnonzero(on_ridge), reach)
    return Ridges(unmodulated | (on_ridge & ~band), band)


def _usual(sizes: Array) -> float:
    return float(np.sort(np.nan_to_num(sizes, nan=1))[int(len(sizes) * _USUAL_QUANTILE)])


def _crest_beside(signal: Array, place: Array, step: int, reach: int) -> Array:
    """The highest sample within `reach` of the place `step` further on."""
    window = place[:, None] + step + np.arange(-reach, reach + 1)
    return np.asarray(
        window[np.arange(len(place)), signal.take(window, mode="clip").argmax(axis=1)]
    )


def _bumps(m: Measurements, reach: int, modulations: int) -> Array:
    """The blobs from which the crest keeps their height, with one lapse at most."""
    signal, height = m.run.signal.ravel(), m["PeakValue"]
    found = np.zeros(len(m), dtype=bool)
    for step in (-m.axes.samples, m.axes.samples):
        blobs, place = np.arange(len(m)), m.samples.index[m.samples.peak]
        lapses = np.zeros(len(m), dtype=np.int64)
        for _ in range(modulations):
            place = _crest_beside(signal, place, step, reach)
            crest, (low, high) = (
                signal.take(place, mode="clip"),
                np.outer(_BUMP_HEIGHTS, height[blobs]),
            )
            lapses[blobs] += ~(
                (crest > low) & (crest < high) & (place >= 0) & (place < len(signal))
            )
            going = lapses[blobs] <= 1
            blobs, place = blobs[going], place[going]
        found[blobs] = True
    return found


def _lumpy(m: Measurements, blobs: Array, reach: int) -> Array:
    signal, places = m.run.signal.ravel(), [m.samples.index[m.samples.peak][blobs]]
    for _ in range(_CREST_MODULATIONS):
        before = _crest_beside(signal, places[0], -m.axes.samples, reach)
        places = [before, *places, _crest_beside(signal, places[-1], m.axes.samples, reach)]
    window = np.array(places)[..., None] + np.arange(-2 * reach, 2 * reach + 1)
    slices = np.where(
        (window >= 0) & (window < len(signal)), signal.take(window, mode="clip"), np.nan
    )
    amount, lag = slices.sum(axis=2), _LUMP_MODULATIONS
    logarithm = np.log(np.where(amount > 0, amount, np.nan))
    bends = np.abs(logarithm[2 * lag :] - 2 * logarithm[lag:-lag] + logarithm[: -2 * lag])
    noise_share = np.nan_to_num(ratio(m["Noise"][blobs], row_medians(slices.max(axis=2).T)))
    return np.asarray(row_medians(bends.T) > _SMOOTH_BEND + _NOISE_BEND * noise_share)
