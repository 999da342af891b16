"""Whether a library's best hit is good enough, and far enough ahead, to name a blob."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gcxgc_cli.config.method import IdentificationSettings
from gcxgc_cli.model import Array
from gcxgc_cli.model.blobs import NO_NAME, Hit
from gcxgc_cli.model.spectra import Library, Spectra
from gcxgc_cli.spectra.search import FAR_TOLERANCES, Indices, compared_share, match_factors, search

# A library may hold many records of one compound, and the first rival comes after them.
_CONSIDERED = 30
# A rival is ruled out if its score is further from 1 than so many times the best one's, plus this.
# The factor allows for a poor spectrum, and the sum for isomers, whose records differ by chance.
_AHEAD_FACTOR, _AHEAD_MARGIN = 1.5, 0.02
# With fewer ions, a spectrum fits too many compounds that the library may lack.
_LEAST_IONS = 3
# A blob with less than this share of another's volume may be a piece of its tail.
_PIECE_SHARE = 0.1
# A record that begins at a high mass must leave this share of the blob's signal to compare.
_LEAST_COMPARED = 1 / 3
_MOST_ALTERNATIVES = 5
_NO_STEREO = "UHFFFAOY"


def indices_of(own: Array, library: Library, settings: IdentificationSettings) -> Indices | None:
    """None if they could change no score."""
    if not np.isfinite(own).any():
        return None
    return Indices(own / settings.index_tolerance, library.indices / settings.index_tolerance)


def best_hits(
    spectra: Spectra,
    retention: Array,
    volumes: Array,
    library: Library,
    settings: IdentificationSettings,
) -> dict[int, Hit]:
    """By row, for each spectrum that shares an ion with the library."""
    indices = indices_of(retention, library, settings)
    found = search(spectra, library.spectra, _CONSIDERED, indices)
    lines, hits = library.spectra.take(found.rows[:, 0]).lines(), {}
    for row in np.flatnonzero(found.scores[:, 0] > 0).tolist():
        records, scores = found.rows[row], found.scores[row]
        best = library.fields[records[0]]
        near = [library.fields[record] for record in records[~_behind(scores, scores[0])]]
        rivals = dict.fromkeys(own["Name"] for own in near if not _same_compound(own, best))
        match, reverse = map(
            round, match_factors(spectra[row], library.spectra[records[0]], spectra.acquired)
        )
        off = (
            abs(retention[row] - library.indices[records[0]]) / settings.index_tolerance
            if indices
            else 0
        )
        doubts = {
            "weak": match < settings.min_match
            or compared_share(spectra[row], library.spectra[records[0]]) < _LEAST_COMPARED
            or spectra.counts[row] < min(_LEAST_IONS, library.spectra.counts[records[0]]),
            "ambiguous": bool(rivals),
            "unnamed": bool(NO_NAME.fullmatch(best["Name"])),
            "off-index": off > FAR_TOLERANCES,
        }
        verdict = next((doubt for doubt, applies in doubts.items() if applies), "clear")
        alternatives = tuple(rivals)[:_MOST_ALTERNATIVES]
        hits[row] = Hit(
            best["Name"],
            match,
            reverse,
            verdict,
            alternatives,
            best.get("Formula", ""),
            best.get("CAS#", ""),
            lines[row],
        )
    return _once_each(hits, found.scores[:, 0], volumes)


def _behind(scores: Array, best: float) -> Array:
    return np.asarray(1 - scores > _AHEAD_FACTOR * (1 - best) + _AHEAD_MARGIN)


def _same_compound(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """By name, CAS number or InChIKey. Stereoisomers share a skeleton, and elute apart."""
    both = one, other
    names = {own["Name"].casefold() for own in both}
    numbers = [
        {n.replace("-", "") for n in re.findall(r"\b[1-9]\d{1,6}-?\d\d-?\d\b", own.get("CAS#", ""))}
        for own in both
    ]
    keys = [
        key for own in both if (key := re.match(r"([A-Z]{14})-([A-Z]{8})", own.get("InChIKey", "")))
    ]
    if len(names) == 1 or numbers[0] & numbers[1]:
        return True
    if len(keys) < 2 or keys[0][1] != keys[1][1]:
        return False
    forms = {key[2] for key in keys}
    return len(forms) == 1 or (_NO_STEREO in forms and not all(numbers))


def _once_each(hits: dict[int, Hit], scores: Array, volumes: Array) -> dict[int, Hit]:
    """A compound elutes once, so of several blobs with its spectrum the others are its isomers."""
    claims = defaultdict(list)
    for row, hit in hits.items():
        if hit.verdict == "clear":
            claims[hit.name.casefold()].append(row)
    for rows in map(np.array, claims.values()):
        level = rows[~_behind(scores[rows], scores[rows].max())]
        level = level[~(volumes[level] < _PIECE_SHARE * volumes[level].max())]
        for row in set(rows.tolist()) - set(level.tolist() if len(level) == 1 else ()):
            hits[row] = replace(hits[row], verdict="repeated")
    return hits
