"""A fuel's composition by class and carbon number, in the manner of ASTM D8396."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from gcxgc_cli.errors import InputError, UsageError, listing, suggestion, warn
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
# In percent of what is counted. More signal outside the regions suggests that they do not fit.
_MUCH_OUTSIDE = 5
# Likewise. Less of a streak inside them changes no figure that is reported.
_MUCH_STREAK = 0.2
# A sum below so many times the noise of white samples may be the baseline's own error.
_LEAST_SUM_DEVIATIONS = 30
# A blank's clock may be off by this share of a sample.
_CLOCK_SAMPLES = 0.5


@dataclass(frozen=True, eq=False)
class Composition:
    pieces: Sequence[Piece]
    volumes: Array
    left_out: float
    outside: float
    doubts: list[str]
    """Reasons not to act on it."""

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
    inside = s.total(s.value * counted.ravel()[s.index])
    # What a region excludes is its area, and not the whole of a blob whose top is there.
    by_region = np.array(
        [not a.name and a.setters.get("included") == "template" for a in m.annotations], dtype=bool
    )
    removed = is_standard(m) | (~m["Inclusion"] & ~by_region)
    streaks = has_flag(m, "streak") & ~removed & (m["CompoundName"] == "") & (blank is None)
    # A ridge that only passes through is bleed. One that lies within may be a band of isomers.
    passing = streaks & (2 * inside < s.volume)
    taken = s.per_sample(removed) | (s.per_sample(passing) & counted.ravel()[s.index])
    apart = np.bincount(s.index[taken], s.value[taken], owner.size).reshape(owner.shape)
    image = _acquired(run) - apart
    if blank:
        image -= _on_axes(
            np.where(
                _on_axes(apart != 0, run.axes, blank.axes) > 0,
                _acquired(blank) - blank.signal,
                _acquired(blank),
            ),
            blank.axes,
            run.axes,
        )
        if (np.isnan(image) & counted & np.isfinite(run.signal)).sum() > 2 * run.axes.samples:
            raise InputError(
                "has regions where the --blank has no signal; give a blank of the whole run"
            )
    floor = drift_in(floor_of(image)) if blank else floor_of(image)
    signal, doubts = image - floor, []
    if not blank and follows_sample(floor, signal * counted):
        doubts.append(
            "the sample fills whole modulations, so that the baseline is too high; give a --blank"
        )
    volumes = np.bincount(owner.ravel() + 1, np.nan_to_num(signal).ravel(), len(pieces) + 1)
    total = np.nansum(signal[counted])
    if not total > _LEAST_SUM_DEVIATIONS * np.sqrt(np.nansum(run.noise[counted] ** 2)):
        raise InputError(
            "has no signal above the baseline in the template's regions; "
            "check the run and the template"
        )
    if (clipped := has_flag(m, "saturated") & ~removed & (2 * inside > s.volume)).any():
        doubts.append(
            f"blob {listing(m.ids[clipped])} in the regions is saturated, so its class is too "
            "low; inject less"
        )
    gaps = np.isnan(run.chromatogram.intensity) & np.isnan(image) & counted
    if lost := gaps[1:-1].sum():
        doubts.append(f"{lost} samples in the regions have no value, and count as nothing")
    for doubt in doubts:
        warn(doubt)
    _warn_of_misfit(
        pieces,
        np.bincount(owner.ravel() + 1, minlength=len(pieces) + 1)[1:],
        100 * volumes[0] / total,
        100 * inside[streaks & ~passing].sum() / total,
    )
    return Composition(pieces, volumes[1:], float(apart.sum()), float(volumes[0]), doubts)


def _acquired(run: Run) -> Array:
    """With lone gaps bridged, and NaN where nothing was measured or is to be ignored."""
    level = run.background.level if run.background else 0
    return np.where(
        recorded(run).reshape(run.axes.shape) | (np.isnan(run.chromatogram.intensity)),
        run.signal + level,
        np.nan,
    )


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


def _warn_of_misfit(pieces: Sequence[Piece], sizes: Array, outside: float, streaks: float) -> None:
    if empty := [
        p.group + f" C{p.carbons:g}" * bool(p.carbons > 0)
        for p, size in zip(pieces, sizes, strict=True)
        if p.included and not size
    ]:
        warn(f"has no sample in {listing(empty)}, which lie beyond it or under an earlier region")
    if outside > _MUCH_OUTSIDE:
        warn(
            f"the signal outside every region is {outside:.3g}% of that counted; "
            "look at --image, and give solvent and bleed regions with `included: false`"
        )
    if streaks > _MUCH_STREAK:
        warn(f"streaks are {streaks:.2g}% of what is counted; if they are bleed, give a --blank")
