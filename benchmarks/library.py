"""Library search on real spectra: each laboratory's against those of the others."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gcxgc_cli.formats.documents.msp import read_msp
from gcxgc_cli.spectra.search import search


def first_hits_right(path: Path) -> tuple[int, float]:
    """How many spectra have another laboratory's of their compound, and the share that find it."""
    library = read_msp(path)
    compound = np.array([key[:14] for key in library.column("InChIKey")])
    lab = np.array(library.column("Contributor"))
    rows = search(library.spectra, library.spectra, len(lab)).rows
    foreign = lab[rows] != lab[:, None]
    same = (compound[rows] == compound[:, None]) & foreign & (compound != "")[:, None]
    first = same[np.arange(len(lab)), foreign.argmax(axis=1)]
    return int(same.any(axis=1).sum()), float(first[same.any(axis=1)].mean())


def accuracy(_scratch: Path) -> Iterator[list[str]]:
    folder = os.environ.get("GCXGC_REAL_DATA")
    yield ["library", "spectra", "first hit right"] if folder else ["GCXGC_REAL_DATA is not set"]
    if folder:
        count, share = first_hits_right(Path(folder, "libraries/massbank-ei.msp"))
        yield ["MassBank, EI", str(count), f"{share:.1%}"]
