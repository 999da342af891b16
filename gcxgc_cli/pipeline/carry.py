"""Keeping people's annotations when blobs are detected again."""

from dataclasses import replace

import numpy as np

from gcxgc_cli.config.history import history_of
from gcxgc_cli.errors import InputError, listing, warn
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.model import Annotation, BlobSet, Run


def has_annotations(run: Run, template_given: bool) -> bool:
    """What a template set needs no protection when a template will set it again."""
    blobs = run.blobs
    return blobs is not None and bool(
        blobs.deleted
        or blobs.drawn
        or any(_is_precious(a, template_given) for a in blobs.annotations.values())
    )


def _is_precious(annotation: Annotation, template_given: bool) -> bool:
    """A library's name follows from the blob's spectrum, and goes with it."""
    by_library = set(annotation.setters.values()) == {"library"}
    return not (by_library or (annotation.from_template and template_given))


def carry_annotations(old: Run, new: Run, template_given: bool, where: object) -> Run:
    """`new` with the annotations of `old`, or an error if a single one would be lost."""
    if not has_annotations(old, template_given):
        return new

    def refusal(cause: str) -> InputError:
        way_out = "write to another file, or give --discard-annotations"
        return InputError(f"holds annotations that would be lost ({cause}); {way_out}", where)

    if not old.chromatogram.equals(new.chromatogram):
        raise refusal("the signal or its folding differs")
    before, after = old.blob_set, new.blobs
    if after is None:
        raise refusal("the new file has no blobs")
    if any(_same_blobs(before, blobs) for blobs in (after, *new.earlier_blobs)):
        return new
    if has_annotations(new, template_given):
        raise refusal("the input has others of its own")
    if before.deleted or before.drawn:
        asked = history_of(old).asked
        if asked is None or asked != history_of(new).asked:
            raise refusal("blobs were deleted or drawn")
        return replace(new, background=old.background, blobs=before)

    now = _successors(old, new)
    kept = {
        b: a.above("library")
        for b, a in before.annotations.items()
        if _is_precious(a, template_given)
    }
    homes = [now.get(blob, 0) for blob in kept]
    if lost := [
        blob for blob, home in zip(kept, homes, strict=True) if not home or homes.count(home) > 1
    ]:
        raise refusal(f"blobs {listing(lost)} are no longer found, or have merged")
    moved = {
        now[b]: replace(a, standard_choice=now.get(a.standard_choice, 0)) for b, a in kept.items()
    }
    if not np.array_equal(before.labels, after.labels):
        warn(f"the annotations of {len(moved)} blobs were carried over; their IDs may have changed")
    return replace(new, blobs=replace(after, annotations=moved))


def _successors(old: Run, new: Run) -> dict[int, int]:
    """For each old blob, the new one with the same peak, or else the one that holds its peak.

    A compound that deconvolution found under another has no peak of its own to be held by.
    """
    before, after = measure(old).samples, measure(new).samples
    peaks = before.index[before.peak]
    same = dict(zip(after.index[after.peak].tolist()[::-1], after.ids.tolist()[::-1], strict=True))
    holders = new.blob_set.labels.flat[peaks]
    if old.blob_set.shares:
        # Of the old blobs that fall into one new one, only the tallest is that compound.
        order = np.argsort(-before.value[before.peak], kind="stable")
        tallest = order[np.unique(holders[order], return_index=True)[1]]
        holders = np.where(np.isin(np.arange(len(holders)), tallest), holders, 0)
    rows = zip(before.ids.tolist(), peaks.tolist(), holders.tolist(), strict=True)
    return {blob: same.get(peak, holder) for blob, peak, holder in rows}


def _same_blobs(one: BlobSet, other: BlobSet) -> bool:
    return one.annotations == other.annotations and np.array_equal(one.labels, other.labels)
