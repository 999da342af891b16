"""A fuel's composition by class and carbon number, in the manner of ASTM D8396."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from gcxgc_cli.detection.conditioning import condition
from gcxgc_cli.errors import InputError, UsageError, listing, suggestion, warn
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.families.metadata import is_standard
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.measurement.recorded import recorded
from gcxgc_cli.model import Array, Axes, Run, Table
from gcxgc_cli.model.arrays import texts
from gcxgc_cli.quantitation.baseline import drift_in, floor_of, follows_sample
from gcxgc_cli.quantitation.pieces import Piece

COLUMNS = ("GroupName", "Carbons", "Volume", "MassPercent", "VolumePercent", "Inclusion")
OUTSIDE, LEFT_OUT = "(outside the regions)", "(standards and excluded blobs)"
# In percent of what is counted. More signal outside the regions suggests that they do not fit,
# and more in streaks that bleed has spoilt them.
_MUCH_OUTSIDE = 5
# Likewise. Regions that fit leave only the feet of a few peaks outside.
_MUCH_STRADDLING = 1
# Likewise. Less of a streak or an ignored area inside them changes no figure that is reported.
_MUCH_STREAK = 0.2
# A first or last modulation with this share of the mean one's signal has cut the fuel off.
_STILL_ELUTING = 0.2
# A blank with peaks of this share of the fuel is a sample, or has carried one over.
_MUCH_IN_BLANK = 0.02
# A sum below so many times the noise of white samples may be the baseline's own error.
_LEAST_SUM_DEVIATIONS = 30
# A blank's clock may be off by this share of a sample.
_CLOCK_SAMPLES = 0.5


@dataclass(frozen=True, eq=False)
class Composition:
    pieces: Sequence[Piece]
    volumes: Array
    streaks: Array
    """The part of each volume that may be bleed."""
    left_out: float
    outside: float
    doubts: list[str]
    """Reasons not to act on it."""

    def without_streaks(self) -> "Composition":
        return replace(self, volumes=self.volumes - self.streaks)

    def table(self, by_carbons: bool) -> Table:
        """The classes in the template's order; then what is not counted."""
        included = np.array([piece.included for piece in self.pieces])
        mass = self.volumes * np.nan_to_num([piece.factor for piece in self.pieces], nan=1)
        liquid = mass / [piece.density for piece in self.pieces]
        percents = [np.where(included, 100 * v / v[included].sum(), np.nan) for v in (mass, liquid)]
        spelled = {p.group.casefold(): p.group for p in reversed(self.pieces)}
        order = list(dict.fromkeys(p.group.casefold() for p in self.pieces))
        keys = [
            (
                not p.included,
                order.index(p.group.casefold()),
                np.nan_to_num(p.carbons, nan=np.inf) if by_carbons else np.inf,
            )
            for p in self.pieces
        ]
        rows = sorted(set(keys))
        row = [rows.index(key) for key in keys]
        carbons, none = np.array([key[2] for key in rows]), [np.nan] * 2
        values = (
            texts([*(spelled[order[key[1]]] for key in rows), LEFT_OUT, OUTSIDE]),
            np.append(np.where(np.isinf(carbons), np.nan, carbons), none),
            np.append(np.bincount(row, self.volumes), [self.left_out, self.outside]),
            *(np.append(np.bincount(row, own), none) for own in percents),
            np.array([*(not key[0] for key in rows), False, False]),
        )
        return dict(zip(COLUMNS, values, strict=True))


def classes_called(typed: str, groups: Sequence[str]) -> set[str]:
    """Folded names, for a class, a pattern such as `*aromatics`, or several joined by +."""
    known = {group.casefold() for group in groups}
    if typed.casefold() in known:
        return {typed.casefold()}
    found: set[str] = set()
    for part in typed.split("+"):
        if not (own := {g for g in known if fnmatchcase(g, part.strip().casefold())}):
            raise UsageError(
                f"the template counts no class {part.strip()!r}; {suggestion(part, groups)}"
            )
        found |= own
    return found


def compose(
    m: Measurements, pieces: Sequence[Piece], owner: Array, blank: Run | None
) -> Composition:
    """`owner` has each sample's piece."""
    run, s = m.run, m.samples
    counted = np.array([*(piece.included for piece in pieces), False])[owner]
    inside = s.volume_in(counted)
    # What a region excludes is its area, and not the whole of a blob whose top is there.
    by_region = np.array(
        [not a.name and a.setters.get("included") == "template" for a in m.annotations], bool
    )
    removed = is_standard(m) | (~m["Inclusion"] & ~by_region)
    streaks = has_flag(m, "streak") & ~removed & (m["CompoundName"] == "") & (blank is None)
    # A ridge that only passes through is bleed. One that lies within may be a band of isomers.
    within = 2 * inside >= s.volume
    # So may what a solvent's blob has in the regions be its tail, or fuel that has merged into it.
    suspect = (streaks & within) | (by_region & ~streaks & (blank is None))
    taken = s.per_sample(removed) | (s.per_sample(streaks & ~within) & counted.ravel()[s.index])
    apart = np.bincount(s.index[taken], s.value[taken], owner.size).reshape(owner.shape)

    image = own = _acquired(run) - apart
    floor = own_floor = floor_of(own, own)
    if blank:
        image = own - _blank_on(run, blank, apart != 0, counted)
        floor = drift_in(floor_of(image, own), own_floor)
    signal = image - floor
    total = np.nansum(signal[counted])
    if not total > _LEAST_SUM_DEVIATIONS * np.sqrt(np.nansum(run.noise[counted] ** 2)):
        raise InputError(
            "has no signal above the baseline in the template's regions; "
            "check the run and the template"
        )
    volumes = np.bincount(owner.ravel() + 1, np.nan_to_num(signal).ravel(), len(pieces) + 1)

    in_streaks = np.bincount(
        owner.ravel()[s.index] + 1, s.value * s.per_sample(suspect), len(volumes)
    )
    outside, streaked = 100 * volumes[0] / total, 100 * inside[suspect].sum() / total
    doubts = _missing_from(run, own_floor, signal, counted, total)
    if clipped := m.ids[has_flag(m, "saturated") & ~removed & within].tolist():
        doubts.append(f"blob {listing(clipped)} is saturated, so its class is too low; inject less")
    if blank:
        peaks, tails = _peaks_in(blank, counted & (apart == 0), run.axes) / total
        if peaks > _MUCH_IN_BLANK:
            doubts.append(f"the --blank has peaks of {peaks:.1%} of it in the regions")
        if tails > _MUCH_IN_BLANK:
            warn(
                f"the --blank's solvent tail in the regions is {tails:.1%} of it, and varies with "
                "the injection"
            )
    elif follows_sample(floor, signal * counted):
        doubts.append("fills whole modulations, so that its baseline is too high; give a --blank")
    if (
        outside > _MUCH_OUTSIDE
        and 100 * _straddling(m, counted, owner < 0) / total > _MUCH_STRADDLING
    ):
        doubts.append(
            "the regions' borders cut through the fuel; "
            "look at --image, and give the template compounds to register by"
        )
    if streaked > _MUCH_OUTSIDE:
        doubts.append("has so much in streaks that more may hide among the peaks; give a --blank")
    found = Composition(
        pieces, volumes[1:], in_streaks[1:], float(apart.sum()), float(volumes[0]), doubts
    )
    for doubt in found.doubts:
        warn(doubt)
    if (removed & within & has_flag(m, "co-eluting")).any() and not run.blob_set.shares:
        warn(
            "a standard or an excluded blob overlaps the fuel, and takes some of it along; "
            "try --deconvolve"
        )
    _warn_of_misfit(pieces, owner, outside, streaked)
    return found


def _missing_from(run: Run, floor: Array, signal: Array, counted: Array, total: float) -> list[str]:
    """The doubts that the regions hold all of the fuel."""
    doubts, raw = [], run.chromatogram.intensity
    eluting = np.nansum(signal * counted, axis=1)[np.isfinite(signal).any(axis=1)]
    if max(eluting[:2].mean(), eluting[-3:].mean()) > _STILL_ELUTING * eluting.mean():
        doubts.append("begins or ends while the fuel elutes, so part of that is missing")
    if lost := (np.isnan(raw) & np.isnan(signal) & counted)[1:-1].sum():
        doubts.append(f"{lost} samples in the regions have no value, and count as nothing")
    if (ignored := counted & np.isnan(run.signal) & np.isfinite(raw)).any():
        dropped = 100 * (raw - floor)[ignored].sum() / total
        if dropped > _MUCH_STREAK:
            doubts.append(
                f"--ignore takes signal out of the regions, {dropped:.3g}% of what is left; "
                "give solvent and bleed regions with `included: false` instead"
            )
    return doubts


def _straddling(m: Measurements, counted: Array, outside: Array) -> float:
    """The lesser parts of the sample's blobs that lie both in the regions and outside them."""
    parts = np.minimum(m.samples.volume_in(counted), m.samples.volume_in(outside))
    return float(parts[~has_flag(m, "streak") & ~has_flag(m, "saturated")].sum())


def _blank_on(run: Run, blank: Run, removed: Array, counted: Array) -> Array:
    """Its signal at the run's times. It may have the standard too, which is `removed` already."""
    own = _acquired(blank) - blank.signal * (_on_axes(removed, run.axes, blank.axes) > 0)
    moved = _on_axes(own, blank.axes, run.axes)
    if (np.isnan(moved) & counted & np.isfinite(run.signal)).sum() > 2 * run.axes.samples:
        raise InputError(
            "has regions where the --blank has no signal; give a blank of the whole run"
        )
    return moved


def _peaks_in(blank: Run, chosen: Array, axes: Axes) -> Array:
    """Its volume in these samples of the other run: of blobs there, and of tails from outside."""
    m = measure(blank)
    s, chosen = m.samples, _on_axes(chosen, axes, blank.axes).ravel() > 0
    volumes = s.volume_in(chosen) * ~has_flag(m, "streak")
    return np.bincount(~chosen[s.index[s.peak]], volumes, 2)


def _acquired(run: Run) -> Array:
    """With lone gaps and spikes bridged, and NaN where nothing was measured or is to be ignored."""
    level = run.background.level if run.background else 0
    image = np.where(
        recorded(run).reshape(run.axes.shape) | (np.isnan(run.chromatogram.intensity)),
        run.signal + level,
        np.nan,
    )
    # One that detection has left in a blob may be a very narrow peak.
    flat, spikes = image.ravel(), condition(image).spikes
    spikes = spikes[run.blob_set.labels.flat[spikes] == 0]
    flat[spikes] = np.nanmedian(flat[spikes + np.array([[-1], [0], [1]])], axis=0)
    return flat.reshape(image.shape)


def _on_axes(image: Array, own: Axes, other: Axes) -> Array:
    """The image where the other run has the same times; NaN beyond its own."""
    shift = (other.start_s - own.start_s) / own.step_s
    if (
        own.samples != other.samples
        or abs(own.period_s - other.period_s) * other.modulations > _CLOCK_SAMPLES * own.step_s
    ):
        raise InputError(
            "has another period or sampling rate than the --blank; give a blank of the same method"
        )
    index = round(shift) + np.arange(other.modulations * other.samples)
    inside = (index >= 0) & (index < image.size)
    return np.where(inside, image.ravel().take(index, mode="clip"), np.nan).reshape(other.shape)


def _warn_of_misfit(pieces: Sequence[Piece], owner: Array, outside: float, streaks: float) -> None:
    sizes = np.bincount(owner.ravel() + 1, minlength=len(pieces) + 1)[1:]
    if empty := [
        p.group + f" C{p.carbons:g}" * bool(p.carbons > 0)
        for p, size in zip(pieces, sizes, strict=True)
        if p.included and not size
    ]:
        warn(f"has no sample in {listing(empty)}, which lie beyond it or under an earlier region")
    if outside > _MUCH_OUTSIDE:
        warn(
            f"the signal outside every region is {outside:.0f}% of that counted; "
            "look at --image, and give solvent and bleed regions with `included: false`"
        )
    if streaks > _MUCH_STREAK:
        warn(
            f"streaks and solvent tails are {streaks:.2g}% of what is counted; "
            "if they are bleed, give a --blank"
        )
